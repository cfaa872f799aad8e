#!/usr/bin/env bats
# The outlook's way from the kernel to the rows, with no threshold. tests/unit/test_outlook.c has
# its accuracy.

load lib/common
load lib/outputs

setup() {
	need_kernel
	start_server --workers 2 --threads 128 --service 50ms
	SERVER=$SPAWNED
	start_watch --port "$PORT" --interval 500ms
}

# offer RATE: of the 40 a second that the server can answer.
offer() {
	spawn load "$BUILD_DIR/tools/loadgen" --port "$PORT" --phase "$1:2m" --deadline 2m
}

@test "an overload is put down to the load, and shows the capacity" {
	offer 60
	WAIT_SECONDS=60 wait_for rows_show 'any(.cause == "load" and .saturates_in_s == 0 and
		.capacity > 10 and .capacity < 60 and .outlook_us > 100000)'
}

@test "a slow dependency is the server's own time, and a stopped server is hung" {
	offer 10
	wait_for rows_show 'map(select(.requests > 0)) | length > 8'
	ask 1 answered 'depend 800ms'
	WAIT_SECONDS=60 wait_for rows_show 'any(.cause == "own time" and .mean_us > 800000)'
	kill -STOP "$SERVER"
	wait_for rows_show 'last | .cause == "hung" and .outlook_us == null'
	kill -CONT "$SERVER"
	wait_for rows_show 'last | .cause != "hung" and .outlook_us > 0'
}
