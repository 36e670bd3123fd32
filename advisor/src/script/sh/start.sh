# Save this as a file, and run it as root: @example@ sh FILE
# It checks first, and changes nothing if a check fails.
(
set -eu
export LC_ALL=C
: @required@
fail() { printf '%s. Nothing was changed.\n' "$*" >&2; exit 1; }
[ "$(id -u)" = 0 ] || fail "Run this as root"
for tool in @tools@; do
    command -v "$tool" >/dev/null || fail "$tool is not installed"
done
