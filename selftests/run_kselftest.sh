#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Runs the executable *.py files beside this script, and prints nested TAP.
set -u

readonly KSFT_PASS=0 KSFT_FAIL=1 KSFT_SKIP=4 TIMED_OUT=124

usage()
{
	cat <<EOF
Usage: $0 [-l] [-t NAME]... [-o SECONDS]
  -l, --list                 list the tests
  -t, --test NAME            run only NAME; may be repeated
  -o, --override-timeout N   give each test N seconds, not $limit
  -h, --help                 show this
EOF
}

die()
{
	echo "$0: $1" >&2
	exit $KSFT_FAIL
}

available()
{
	for file in *.py; do
		[ -x "$file" ] && echo "$file"
	done
}

# Prints the test's output as comments, and returns its status.
run_one()
{
	status=$({ {
		timeout --foreground --kill-after 60 "$limit" "./$1" </dev/null 2>&1 3>&- 4>&-
		echo $? >&3
	} | sed -u 's/^/# /' >&4; } 3>&1)
	return "$status"
} 4>&1

cd "$(dirname "$0")" || exit $KSFT_FAIL
limit=$(sed -n 's/^timeout=//p' settings)
tests=

while [ $# -gt 0 ]; do
	case $1 in
	-l | --list)
		available | sed 's/^/ipvr:/'
		exit $KSFT_PASS
		;;
	-t | --test)
		[ $# -gt 1 ] || die "$1 needs a test's name"
		name=${2#ipvr:}
		name=${name%.py}.py
		available | grep -qxF -- "$name" || die "no test \"$2\"; -l lists them"
		tests="$tests $name"
		shift
		;;
	-o | --override-timeout)
		case ${2-} in
		'' | *[!0-9]*) die "$1 needs a number of seconds" ;;
		esac
		limit=$2
		shift
		;;
	-h | --help)
		usage
		exit $KSFT_PASS
		;;
	*)
		die "unknown argument \"$1\"; -h lists the options"
		;;
	esac
	shift
done

# shellcheck disable=SC2046,SC2086 # The names hold no blanks.
set -- ${tests:-$(available)}
echo "TAP version 13"
echo "1..$#"

number=0
result=$KSFT_SKIP
for name; do
	number=$((number + 1))
	title="selftests: ipvr: $name"
	echo "# $title"
	start=$(date +%s)
	run_one "$name"
	status=$?
	echo "# $name took $(($(date +%s) - start)) s"
	case $status in
	"$KSFT_PASS")
		echo "ok $number $title"
		[ $result = $KSFT_FAIL ] || result=$KSFT_PASS
		;;
	"$KSFT_SKIP")
		echo "ok $number $title # SKIP"
		;;
	"$TIMED_OUT")
		echo "not ok $number $title # TIMEOUT $limit seconds"
		result=$KSFT_FAIL
		;;
	*)
		echo "not ok $number $title # exit=$status"
		result=$KSFT_FAIL
		;;
	esac
done
exit $result
