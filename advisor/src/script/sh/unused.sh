unused() {
    case $1 in /dev/*) [ -b "$1" ] ;; *) false ;; esac || fail "$1 is not a block device under /dev"
    [ "$(lsblk -nro NAME "$1" | wc -l)" = 1 ] || fail "$1 has partitions, or another device is built on it"
    [ -z "$(lsblk -nro MOUNTPOINT "$1")" ] || fail "$1 is mounted"
    udevadm settle
    [ -z "$(find /proc/[0-9]*/fd -lname "$(realpath "$1")" 2>/dev/null)" ] || fail "A program has $1 open"
}
