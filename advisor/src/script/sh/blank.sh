#use unused
# blank DEVICE BYTES: it is unused, holds nothing that Linux knows, and is at least this large.
blank() {
    unused "$1"
    found=$(wipefs --noheadings --output TYPE "$1") || fail "$1 cannot be read"
    [ -z "$found" ] || fail "$1 holds data ($(echo "$found" | sort -u | xargs)). If it may be erased, run: wipefs --all $1"
    [ "$(blockdev --getro "$1")" = 0 ] || fail "$1 is read-only"
    [ "$(blockdev --getsize64 "$1")" -ge "$2" ] || fail "$1 is too small: it needs $(($2 / 1048576)) MiB, metadata included"
}
