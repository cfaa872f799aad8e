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
