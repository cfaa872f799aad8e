# shellcheck shell=bash
# Bash completion for latcast. Commands, options and choices come from the program, so they cannot
# go stale.

_latcast_offer() {
	mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
}

_latcast_offer_files() {
	compopt -o filenames 2>/dev/null
	mapfile -t COMPREPLY < <(compgen -f -- "$1")
}

# _latcast_values PROGRAM COMMAND OPTION: its values, where they can be listed.
_latcast_values() {
	case $2$3 in
	watch--netns | gate--netns) command ls /run/netns 2>/dev/null ;;
	*--pid) ps -e -o pid= ;;
	*--process) ps -e -o comm= ;;
	# The error for an invalid value lists the valid ones, and --help keeps the command from running.
	*)
		"$1" "$2" "$3" '?' --help 2>&1 >/dev/null |
			sed -En 's/.* takes (([a-z0-9-]+(, | or ))+[a-z0-9-]+), not .*/\1/p' |
			sed -E 's/, | or /\n/g'
		;;
	esac
}

# Drops all but plain words: compgen -W expands what it is given, and any user can name a process.
_latcast_plain_words() {
	sed -n '/^ *[[:alnum:]_.-]*$/p'
}

_latcast() {
	local program=${1/#\~\//$HOME/} word=$2 previous=$3 command=${COMP_WORDS[1]} help
	COMPREPLY=()

	if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
		((COMP_CWORD > 1)) || help="help --help --version"
		_latcast_offer "${help:-} $("$program" --help 2>/dev/null |
			sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')" "$word"
		return
	fi
	# Bash splits --option=value into three words.
	[[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
	help=$("$program" "$command" --help 2>/dev/null | grep -E '^ +-')

	if [[ $previous == @(--config|--record|--svg|-w|--write) || $previous$word == --netns/* ]]; then
		_latcast_offer_files "$word"
	elif [[ $previous == -* && $help =~ \ "$previous"(,\ --[a-z-]+)?\ [^\ ] ]]; then
		_latcast_offer "$(_latcast_values "$program" "$command" "$previous" |
			_latcast_plain_words)" "$word"
	elif [[ $command == gate && $COMP_CWORD == 2 && $word != -* ]]; then
		_latcast_offer "close open auto status" "$word"
	elif [[ $word == -* || $command == @(watch|gate|doctor) ]]; then
		_latcast_offer "--help $(grep -oE -- '--[a-z][a-z-]*' <<<"$help" | sort -u)" "$word"
	else
		_latcast_offer_files "$word"
	fi
}

complete -F _latcast latcast
