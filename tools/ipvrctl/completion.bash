# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Bash completion for ipvrctl.  The grammar is read from "ipvrctl help".
#
# A tenant chooses its interfaces' names, and root completes them.  So no name
# may reach eval or compgen -W, which would run one such as $(reboot).
#
# The functions share the locals of _ipvrctl.

# Split $1 into $words, without their quotes and with nothing expanded.  $quote
# is the one still open, and readline will leave $kept characters of the last word.
_ipvrctl_split()
{
	local i char word='' begun='' opened=0

	words=() quote='' kept=0
	for ((i = 0; i < ${#1}; i++)); do
		char=${1:i:1}
		if [[ $char == "$quote" ]]; then
			quote=''
		elif [[ $char == \\ && (! $quote || $quote${1:i+1:1} == \"[\$\`\"\\]) ]]; then
			i=$((i + 1))
			word+=${1:i:1}
		elif [[ $quote ]]; then
			word+=$char
		elif [[ $char == [\'\"] ]]; then
			quote=$char opened=${#word}
		elif [[ $char == [[:space:]] ]]; then
			[[ ! $begun ]] || words+=("$word")
			word='' begun='' kept=0
			continue
		else
			word+=$char
			# Readline breaks a word before an @, but after the others.
			[[ $COMP_WORDBREAKS != *"$char"* ]] || kept=${#word}
			[[ $COMP_WORDBREAKS != *@* || $char != @ ]] || kept=$((kept - 1))
		fi
		begun=yes
	done
	words+=("$word")
	[[ ! $quote ]] || kept=$opened
}

# Offer those of the arguments that begin with the current word.
_ipvrctl_offer()
{
	local word char

	for word; do
		[[ $word && $word == "$cur"* ]] || continue
		word=${word:kept}
		case $quote in
		\')
			word=${word//\'/\'\\\'\'}
			;;
		\")
			for char in \\ \" \$ \`; do
				word=${word//"$char"/\\"$char"}
			done
			word=${word//!/\"\\!\"}
			;;
		*)
			[[ ! $word ]] || printf -v word %q "$word"
			;;
		esac
		COMPREPLY+=("$word")
	done
}

_ipvrctl_keywords()
{
	cur=${cur,,} _ipvrctl_offer "$@"
}

_ipvrctl_abbreviates()
{
	[[ $1 && $2 == "${1,,}"* ]]
}

# Offer the names that the arguments, a show command, print.
_ipvrctl_shown()
{
	local -a names

	# Asking would load the module.
	[[ -d /sys/module/ipvr ]] || return 0
	# A name that JSON writes with \u can't be seen or typed, and is left out.
	mapfile -t names < <("$program" -json -pretty "$@" 2>/dev/null |
		LC_ALL=C sed -En '/^ {8}"name": "(([^\\]|\\["\\])*)",?$/ { s//\1/; s/\\(.)/\1/g; p; }')
	_ipvrctl_offer "${names[@]}"
}

_ipvrctl_interfaces()
{
	_ipvrctl_shown link show ${router:+router "$router"}
}

_ipvrctl_ethernets()
{
	local path type

	for path in /sys/class/net/{.[!.],..?,}*; do
		read -r type 2>/dev/null <"$path/type" && [[ $type == 1 ]] &&
			_ipvrctl_offer "${path##*/}"
	done
}

# Offer the names of those of the arguments that exist.
_ipvrctl_entries()
{
	local path

	for path; do
		[[ ! -e $path ]] || _ipvrctl_offer "${path##*/}"
	done
}

# Offer what the help writes as $2.  $1 is its key, or else the object and verb.
_ipvrctl_value()
{
	local choice
	local -a choices

	IFS='|' read -ra choices <<<"$2"
	for choice in "${choices[@]}"; do
		case $1:$choice in
		*:[[:lower:]]*)			_ipvrctl_keywords "$choice" ;;
		*:FILE | *:PATH)		compopt -o default ;;
		*:PID)				_ipvrctl_entries /proc/[1-9]* ;;
		*:PORT)				_ipvrctl_ethernets ;;
		'router add:NAME')		_ipvrctl_entries /run/netns/* ;;
		'link add:NAME')		;;
		'table add:NAME')		;;
		*:TABLE | table*:NAME)		_ipvrctl_shown table show ${router:+router "$router"} ;;
		*:ROUTER | router*:NAME)	_ipvrctl_shown router show ;;
		link*:NAME | iif:NAME)		_ipvrctl_interfaces ;;
		port*:NAME)			_ipvrctl_shown port show ;;
		card:NAME)			_ipvrctl_shown card show ;;
		demand:* | rate:* | *-quota:*)	_ipvrctl_keywords none ;;
		esac
	done
}

# Complete the rest of the line, whose key is words[at].
_ipvrctl_action()
{
	local before=${words[last - 1]}

	if ((at + 1 == last)) || [[ $before == *, ]]; then
		_ipvrctl_keywords add checksum copy count drop flood goto group handler increment \
			load meter next output pop punt push route set stop store sub
		((at + 1 < last)) || _ipvrctl_keywords none
	elif [[ ${before,,} == ?(*,)goto ]]; then
		_ipvrctl_value goto TABLE
	elif [[ ${before,,} == ?(*,)output ]]; then
		_ipvrctl_interfaces
		_ipvrctl_keywords back
	fi
}

# Complete the command of "router exec", which begins at words[at].
_ipvrctl_command()
{
	local i=$at
	local -a commands

	if declare -F _command_offset >/dev/null; then
		# COMP_WORDS is split at = and : too, so the command may lie further on.
		while ((i < COMP_CWORD)) && [[ ${COMP_WORDS[i - 1]} != *"${words[at - 1]}"* ]]; do
			i=$((i + 1))
		done
		_command_offset "$i"
	elif ((at == last)); then
		mapfile -t commands < <(compgen -c)
		_ipvrctl_offer "${commands[@]}"
	else
		compopt -o default
	fi
}

# Complete words[at] onwards by $2, the rest of the usage of the command $1.
_ipvrctl_arguments()
{
	local command=$1 key slot
	local -a tokens slots=() keys=() unused=()
	local -A values=() given=()

	read -ra tokens <<<"${2//' | '/ }"
	set -- "${tokens[@]}"
	while [[ ${1-} == [[:upper:]]* || ${1-} == \[[[:upper:]]* ]]; do
		slots+=("$1")
		shift
	done
	while (($# > 1)); do
		keys+=("${1//[][]/}")
		values[${keys[-1]}]=${2//[][]/}
		shift 2
	done

	for slot in "${slots[@]}"; do
		if [[ $slot == COMMAND ]]; then
			_ipvrctl_command
			return
		elif ((at == last)); then
			_ipvrctl_value "$command" "${slot//[][]/}"
			[[ $slot == \[* ]] || return 0
		elif [[ $slot != \[* ]] || ! _ipvrctl_abbreviates "${words[at]}" "${keys[0]-}"; then
			at=$((at + 1))
		fi
	done

	for ((; at < last; at += 2)); do
		for key in "${keys[@]}" ''; do
			_ipvrctl_abbreviates "${words[at]}" "$key" && break
		done
		[[ $key ]] || return 0
		if [[ ${values[$key]} == ACTIONS ]]; then
			_ipvrctl_action
			return
		elif ((at + 1 == last)); then
			_ipvrctl_value "$key" "${values[$key]}"
			return
		fi
		given[$key]=yes
		[[ $key != router ]] || router=${words[at + 1]}
	done
	for key in "${keys[@]}"; do
		[[ ${given[$key]-} ]] || unused+=("$key")
	done
	_ipvrctl_keywords "${unused[@]}"
}

# Complete words[at] onwards, which follow the object $1.
_ipvrctl_verb()
{
	local usage verb rest first='' word=${words[at],,}

	for usage in "${usages[@]}"; do
		[[ "$usage " == "$1 "* ]] || continue
		read -r _ verb rest <<<"$usage"
		if [[ $verb != [[:lower:]]* ]]; then
			_ipvrctl_arguments "$1" "$verb $rest"
			return
		fi
		first=${first:-$rest}
		if ((at == last)); then
			_ipvrctl_keywords "$verb"
		elif _ipvrctl_abbreviates "$word" "${verb/#del/delete}" ||
			{ [[ $verb == show ]] && _ipvrctl_abbreviates "$word" list; }; then
			# The help spells settings out for an object's first verb only.
			[[ $rest != '[SETTING]...' ]] || rest=$first
			at=$((at + 1))
			_ipvrctl_arguments "$1 $verb" "$rest"
			return
		fi
	done
	((at < last)) || _ipvrctl_keywords help
}

_ipvrctl_options()
{
	local option dash=''
	local -a choices

	[[ $cur != --* ]] || dash=-
	for option in "${options[@]}"; do
		_ipvrctl_offer "$dash${option%%\[*}"
		[[ $cur == *=* && $option == *=* && $dash$option == "${cur%%=*}"* ]] || continue
		IFS='|]' read -ra choices <<<"${option#*=}"
		_ipvrctl_offer "${choices[@]/#/"${cur%%=*}="}"
	done
}

_ipvrctl_read_help()
{
	local line

	while IFS= read -r line; do
		case $line in
		'  ipvrctl '*)
			usages+=("${line#*ipvrctl }")
			read -r _ line _ <<<"$line"
			[[ " ${objects[*]} " == *" $line "* ]] || objects+=("$line")
			;;
		$'\t'*)
			usages[-1]+=" $line"
			;;
		'  -'*)
			read -r _ line _ <<<"$line"
			options+=("$line")
			;;
		esac
	done < <("$program" help 2>/dev/null)
}

_ipvrctl()
{
	local IFS=$' \t\n' cur quote kept program object at last router='' batch=''
	local -a words usages=() objects=() options=()

	COMPREPLY=()
	# An interface's name comes before its router's, which may be past the cursor.
	_ipvrctl_split "${COMP_LINE:COMP_POINT}"
	for ((at = 1; at < ${#words[@]}; at++)); do
		! _ipvrctl_abbreviates "${words[at - 1]}" router || router=${words[at]}
	done

	_ipvrctl_split "${COMP_LINE:0:COMP_POINT}"
	last=$((${#words[@]} - 1))
	cur=${words[last]}
	program=${words[0]/#\~\//~/}
	_ipvrctl_read_help

	for ((at = 1; at < last; at++)); do
		[[ ${words[at]} == -* ]] || break
		[[ ${words[at]} == -b* || ${words[at]} == --b* ]] || continue
		batch=yes at=$((at + 1))
		((at < last)) || compopt -o default
	done

	if ((at > last)); then
		return 0
	elif ((at == last)) && [[ $cur == -* || $batch ]]; then
		_ipvrctl_options
	elif ((at == last)); then
		_ipvrctl_keywords "${objects[@]}" ${objects[0]:+help}
	else
		# "route" is a whole name, not an abbreviation of "router".
		for object in "${objects[@]}"; do
			[[ $object != "${words[at],,}" ]] || objects=("$object")
		done
		for object in "${objects[@]}"; do
			_ipvrctl_abbreviates "${words[at]}" "$object" || continue
			at=$((at + 1))
			_ipvrctl_verb "$object"
			break
		done
	fi
	return 0
}

complete -F _ipvrctl ipvrctl
