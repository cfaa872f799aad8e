#!/usr/bin/env bats
# Tables as Grafana, InfluxDB, k6, sar, nginx and `watch` write them.

load ../lib/common
load ../lib/series

@test "1,227 between semicolons is asked about, unless another cell decides" {
	printf '%s\n' 'Time;Value' '1700000000;1,227' '1700000060;987' >in
	refuses 1 'give --decimal' replay in
	reads '[1227, 987]' --decimal point in
	sed '1s/$/;Share/; 2,$s/$/;0,5/' in >german
	reads '[1.227, 987]' german
	printf '%s\n' 'Time,Value' '1700000000,1 227' '1700000060,987' >in
	reads '[1227, 987]' in
}

@test "series one after another are refused and listed, however late the second starts" {
	{
		echo 'Series;Time;Value'
		generate 5003 'printf "%s;%d;%d\n", i < 5000 ? "web" : "web, old", 1700000000 + i, i'
	} >in
	refuses 1 'with --series among: Series=web; Series="web, old"' capacity in
	reads '[5000, 5001, 5002]' --series 'web, old' in
	reads '[5000, 5001, 5002]' --series 'Series="web, old"' in
	refuses 1 "no series matches 'we'; it holds: Series=web" replay --series we in
}

@test "series side by side are noticed under any name, by two labels, and on offset clocks" {
	generate 12 'printf "%d,%s,%s,%d\n", 1700000000 + 60 * int(i / 4), i % 2 ? "a" : "b",
		i % 4 < 2 ? "get" : "put", i' | sed '1i time,zone,op,value' >in
	refuses 1 '4 series; choose with --series among: zone=b,op=get;' replay in
	refuses 1 'among: op=get; op=put' replay --series a in
	reads '[3, 7, 11]' --series a,op=put in
	reads '[1, 3, 5, 7, 9, 11]' --series 'a,*' in
	generate 12 'printf "%d,%s,%d\n", 1700000000 + 60 * int(i / 2) + 7 * (i % 2), i % 2 ? "a" : "b", i' >in
	refuses 1 '2 series' replay in
}

@test "a remark on each row makes no series" {
	generate 9 'printf "%d,%s,%d\n", 1700000000 + 60 * i, i % 2 ? "ok" : "slow", i' >in
	reads '[range(9)]' in
	[[ ! -s messages ]]
}

@test "k6's metrics are told apart, and --series names a column of a wide table" {
	printf '%s\n' metric_name,timestamp,metric_value,status http_reqs,1700000000,1,200 \
		http_req_duration,1700000000,41.5,200 http_req_duration,1700000000,43,500 >in
	refuses 1 'metric_name=http_reqs; metric_name=http_req_duration' replay in
	reads '[41.5, 43]' --series http_req_duration in
	printf '%s\n' Time,web,api 1700000000,5,undefined 1700000060,6,undefined 1700000120,7,2 >in
	refuses 1 'choose with --column' replay in
	reads '[2]' --series api in
	grep -q 'skipped 2 rows' messages
}

@test "of several time columns the one that moves is taken, or the one that is named" {
	printf '%s\n' '#group,false,false,true,false,false' ,result,table,_start,_time,_value \
		,,0,2024-01-01T00:00:00Z,2024-01-01T00:0{1:00Z\,5,2:00Z\,6} >in
	reads '[5, 6]' in
	read_times 2024-01-01T00:01:00Z 2024-01-01T00:02:00Z
	printf '%s\n' began,ended,value 2024-01-01,2024-02-02,5 2024-01-02,2024-02-01,6 >in
	reads '[5, 6]' in
	grep -q -e --time-column messages
	reads '[6, 5]' --time-column ended in
	refuses 1 "no column 'value' holds times" replay --time-column value in
}

@test "sar's report gets its dates across midnight, without headings, restarts and averages" {
	cat >in <<-'END'
		Linux 6.1.0 (db1) 	01/31/24 	_x86_64_	(2 CPU)

		11:40:00 PM     CPU     %user     %idle
		11:50:00 PM     all     15.00     85.00
		11:50:00 PM       0     10.00     90.00
		11:50:00 PM       1     20.00     80.00

		11:55:10 PM  LINUX RESTART	(2 CPU)

		11:56:00 PM     CPU     %user     %idle
		12:00:00 AM     all     25.00     75.00
		12:00:00 AM       0     20.00     80.00
		12:00:00 AM       1     30.00     70.00
		12:10:00 AM     all     35.00     65.00
		12:10:00 AM       0     30.00     70.00
		12:10:00 AM       1     40.00     60.00
		Average:        all     25.00     75.00
	END
	refuses 1 'CPU=all; CPU=0; CPU=1' replay --column %user in
	reads '[15, 25, 35]' --column %user --series all in
	read_times 2024-01-31T23:50:00Z 2024-02-01T00:10:00Z
}

@test "a header is found in a comment, and above an empty row or a total" {
	printf '%s\n' '# hostname;timestamp;%user;%idle' 'db1;2024-01-01 00:0'{'0:00 UTC;3','1:00 UTC;4'}'.50;9.00' >in
	reads '[3.5, 4.5]' --column %user in
	printf '%s\n' '# hostname;timestamp;tps;rtps' 'db1;2024-01-01 00:00:00 UTC;70.00;1.00' >>in
	refuses 1 'in:4: a table of other columns' replay --column %user in
	printf '%s\n' 'name;id;time;ms' 'job;;;' 'job;3;2024-01-01;874' 'job;9;2024-01-02;880' >in
	reads '[874, 880]' --column ms in
	printf '%s\n' day,hits,bytes Total,11,30 2024-01-01,5,10 2024-01-02,6,20 Mean,5.5,15 >in
	reads '[5, 6]' --column hits in
	grep -q 'skipped 2 summary rows' messages
}

@test "cells with units are converted to the commonest, and must measure one thing" {
	printf '%s\n' p95 '850 µs' '12.3 ms' '1.20 s' 14ms 0 >in
	reads '[0.85, 12.3, 1200, 14, 0]' in
	says 'within 5ms' compare --model last --within 5 in
	printf '%s\n' Time,rate '1700000000,950 req/s' '1700000060,1.2K req/s' >in
	reads '[950, 1200]' in
	printf '%s\n' time,value,unit 1700000000,900,ms 1700000060,1.1,s 1700000120,800,ms >in
	reads '[900, 1100, 800]' in
	printf '%s\n' used '512 MiB' '1.5 GiB' '640 MiB' '3 ms' >in
	refuses 1 "in:5: '3 ms' is not a number that converts to MiB" replay in
}

@test "an access log's times come from its brackets, and its paths are no series" {
	generate 6 'printf "192.0.2.1 - - [31/Jan/2024:12:00:0%d +1000] \"GET /%d HTTP/1.1\" 200 0.0%d\n",
		i / 2, i % 2, 11 + i' >in
	reads '[0.011, 0.012, 0.013, 0.014, 0.015, 0.016]' --column 8 in
	read_times 2024-01-31T02:00:00Z 2024-01-31T02:00:02Z
}

@test "latencies in seconds keep their digits" {
	printf '%s\n' 0.0003036 0.0003084 >in
	reads '[0.0003036, 0.0003084]' in
	generate 60 'printf "%.7f\n", 0.0003 + 0.00001 * uniform()' >in
	json_shows '.[0] | .errors == 59 and (.mae | near(0.000003; 0.000001))' compare --unit s in
}

@test "a counter is warned of, across a restart too, and a growing load is not" {
	hourly 6 '(i % 100) * 500 + uniform()' >in
	"$LATCAST" provision in 2>&1 >/dev/null | grep -q 'only rise between restarts'
	head -n 90 in | "$LATCAST" capacity - 2>&1 >/dev/null | grep -q 'only rise, as a cumulative'
	hourly 6 'i + 5 * uniform()' >in
	[[ -z $("$LATCAST" provision in 2>&1 >/dev/null) ]]
}

@test "a recording's rows of --by stay out of its service, and addresses tell services apart" {
	local old=latcast_recording,time,service,port,side,mean_us,netns
	printf '%s\n' "$old" 1,2024-01-01T00:00:00Z,db,80,server,10, "$old,address,kind,client,container" \
		1,2024-01-01T00:00:01Z,db,80,server,{'20,,,,,','21,,,GET /a,,','22,,,,192.0.2.1,'} >in
	reads '[10, 20]' in
	reads '[21]' --series 'GET /a' in
	reads '[22]' --series client=192.0.2.1 in
	echo 1,2024-01-01T00:00:01Z,db,80,server,30,,127.0.0.2,,,shop >>in
	refuses 1 'db port 80 server; db port 80 server at 127.0.0.2 in shop' replay in
	reads '[30]' --service shop in
	reads '[30]' --service 127.0.0.2 in
}

@test "a recording of the first release opens whole" {
	json_shows "length == $(awk -F, '$4 == 7000 && $8 != ""' "$DATA/recording-0.1.0.csv" | wc -l)
		and length > 0" replay --port 7000 "$DATA/recording-0.1.0.csv"
}

@test "Zabbix's history has its time in clock, and a series for each itemid" {
	generate 8 'printf "%d,%d,%d.5,%d\n", 23296 + i % 2, 1700000000 + 30 * i, i, 1e9 * uniform()' |
		sed '1i itemid,clock,value,ns' >in
	refuses 1 'choose with --series among: itemid=23296; itemid=23297' provision in
	reads '[1.5, 3.5, 5.5, 7.5]' --series 23297 in
	read_times 2023-11-14T22:13:50Z 2023-11-14T22:16:50Z
	# A table dump is in no order.
	printf '%s\n' itemid,clock,value 7,17000001{20\,3,00\,1,30\,4,10\,2} >in
	reads '[1, 2, 3, 4]' in
}

@test "series that are named by numbers are never merged" {
	local name
	for name in host_id sensorId rack; do
		generate 12 'printf "%d,%d,%d,%d\n", 1700000000 + 60 * int(i / 2), i % 5 == 0, 1 + i % 2, i' |
			sed "1i time,errors,$name,value" >in
		refuses 1 "choose with --series among: $name=1; $name=2" replay in
		reads '[0, 2, 4, 6, 8, 10]' --series "$name=1" in
	done
	# One after the other; without times; without a header; by two columns; evenly staggered.
	generate 8 'printf "%d,%d,%d\n", 1700000000 + 60 * (i % 4), 101 + int(i / 4), i' >bare
	sed '1i time,gateway,value' bare >in
	refuses 1 'gateway=101; gateway=102' replay in
	reads '[4, 5, 6, 7]' --series 102 in
	cut -d, -f2,3 bare | sed '1i host_id,latency' >in
	refuses 1 'host_id=101; host_id=102' replay in
	awk -F, '{ print $2, $1, $3 }' bare | sort -k 2 >in
	refuses 1 'among: 101; 102' replay --column 3 in
	generate 16 'printf "%d,%d,%d,%d\n", 1700000000 + 60 * int(i / 4), i % 2, i % 4 < 2, i' |
		sed '1i time,rack,slot,value' >in
	refuses 1 '4 series' replay in
	generate 8 'printf "%d,%d,%d\n", 1700000000 + 30 * i, i % 2, i' | sed '1i time,host_id,value' >in
	refuses 1 '2 series' replay in
}

@test "a small count or an id on each row makes no series" {
	generate 12 'printf "%d,%d,%d,%d\n", 1700000000 + 60 * i, 500 + 7 * i, i % 2, i' |
		sed '1i time,request_id,errors,value' >in
	reads '[range(12)]' in
	[[ ! -s messages ]]
}

@test "Metrics Explorer's CSV has rows of labels, and JavaScript's dates" {
	local zone='GMT+0100 (Central European Standard Time)'
	printf '%s\n' 'TimeSeries ID,a-0-0,b-0-0' project_id,shop,shop response_code,200,503 instance_id,71,71 \
		"Fri Mar 01 2024 00:00:00 $zone,508.4,1" "Fri Mar 01 2024 01:00:00 $zone,502,2" >in
	refuses 1 'choose with --column among: time, 200, 503' replay in
	reads '[1, 2]' --series 503 in
	cut -d, -f1,2 in >one
	reads '[508.4, 502]' one
	read_times 2024-02-29T23:00:00Z 2024-03-01T00:00:00Z
}

@test "dates with a weekday or a named zone are not split at their blanks" {
	local date
	for date in 'Fri Mar 01 2024 14:00:00 GMT+0200 (EET)' '"Fri, 01 Mar 2024 12:00:00 GMT"' \
		'Fri Mar  1 12:00:00 UTC 2024' '"Friday, March 1, 2024 12:00 PM"' \
		'2024-03-01 13:00:00 +0100 CET' '2024-03-01 07:00 GMT-5'; do
		printf '%s\n' "$date,5" "${date/:00/:30},6" >in
		reads '[5, 6]' in
		read_times 2024-03-01T12:00:00Z 2024-03-01T12:30:00Z
	done
	printf '%s\n' 'ven. 01 mars 2024 12:'{00,30}':00 CET,5' >in
	reads '[5, 5]' in
}

@test "progress lines are rows, whose numbers are named by their words" {
	{
		printf '%s\n' 'pgbench (15.18)' 'starting vacuum...end.'
		generate 5 'printf "progress: %d.0 s, 88%d.3 tps, lat 8.%d ms stddev 4.%d, 0 failed\n", i + 1, i, i, i'
		printf '%s\n' 'scaling factor: 1' 'number of clients: 8' 'latency average = 8.2 ms'
	} >in
	refuses 1 'choose with --column among: progress, tps, lat, stddev, failed' replay in
	reads '[880.3, 881.3, 882.3, 883.3, 884.3]' --column tps in
	grep -q "skipped 3 later lines that did not start with 'progress:'" messages
	reads '[4, 4.1, 4.2, 4.3, 4.4]' --column stddev in
	generate 3 'printf "min: 0, max: %d, avg: 0.%d (1400 samples) -- 15.01 seconds range\n", i, i + 1' >in
	reads '[0.1, 0.2, 0.3]' --column avg in
	printf '%s\n' 'web: 5' 'api: 70' 'web: 6' 'api: 71' >in
	refuses 1 'among: web:; api:' replay in
	reads '[70, 71]' --series api: in
}

@test "Unix sockets whose long paths differ only at the end are two services" {
	local path
	path=/run/$(printf '%0100d' 0)
	printf '%s\n' latcast_recording,time,service,port,side,mean_us,netns,address \
		"1,2024-01-01T00:00:00Z,php,0,server,"{"10,,$path/a","20,,$path/b"} >in
	refuses 1 'several services' replay in
	reads '[20]' --service "$path/b" in
}
