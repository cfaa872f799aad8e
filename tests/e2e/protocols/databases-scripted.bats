#!/usr/bin/env bats
# That each database's decoder loads and counts on every kernel. Turns would get each case wrong.
# bats file_tags=no-sanitizer,guest-core

load ../lib/common
load ../lib/figures
load ../lib/shared_watch

# shellcheck disable=SC2034 # For shared_watch.bash.
WATCH_OPTIONS=(--ignore 'SELECT ignored' --ignore ECHO)

@test "Redis, scripted: a push before the reply, and a command that has none" {
	local get='*2%0d%0a%243%0d%0aGET%0d%0a%241%0d%0ak%0d%0a' null='_%0d%0a'
	local push='>1%0d%0a:1%0d%0a' ignored='ECHO+a%0d%0a' mute='CLIENT+REPLY+OFF%0d%0a'
	talk "accept 3( hear:$get [ say:$push sleep:40 ] say:$null )
			hear:$ignored say:$null hear:$mute eof close" \
		"connect 3( [ say:$get hear:$push peek ] hear:$null )
			say:$ignored hear:$null say:$mute close"
	expect_requests 3
}

@test "PostgreSQL, scripted: a notice before the reply, and a statement that is ignored" {
	local login=%00%00%00%0f%00%03%00%00user%00a%00 ready=Z%00%00%00%05I notice=N%00%00%00%05%00
	local query=Q%00%00%00%08END%00 ignored='Q%00%00%00%1aSELECT+1+FROM+ignored%00'
	talk "accept hear:$login [ ] say:$ready 3( hear:$query [ say:$notice sleep:40 ] say:$ready )
			hear:$ignored say:$ready eof close" \
		"connect [ say:$login peek ] hear:$ready 3( [ say:$query hear:$notice peek ] hear:$ready )
			say:$ignored hear:$ready close"
	expect_requests 4
}

@test "MySQL, scripted: a command that has no reply, and a statement that is ignored" {
	local filler greeting login close=%05%00%00%00%19%01%00%00%00 query=%07%00%00%00%03COMMIT
	local ok=%00%00%00%02%00%00%00 ignored=%16%00%00%00%03SELECT+1+FROM+ignored
	printf -v filler '%%00%.0s' {1..30}
	greeting=%24%00%00%00%0a8.4.0$filler login=%22%00%00%01%00%02%00%00$filler
	talk "accept say:$greeting hear:$login [ ] say:%07%00%00%02$ok
			3( hear:$query [ sleep:40 ] say:%07%00%00%01$ok )
			hear:$ignored say:%07%00%00%01$ok hear:$close eof close" \
		"[ connect hear:$greeting say:$login peek ] hear:%07%00%00%02$ok
			3( [ say:$query peek ] hear:%07%00%00%01$ok )
			say:$ignored hear:%07%00%00%01$ok say:$close close"
	expect_requests 4
}
