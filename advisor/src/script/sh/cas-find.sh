conf=/etc/opencas/opencas.conf
# section NAME: the lines of one part of that file.
section() { sed -n "/^\[$1\]/,/^\[/ { /^[0-9]/p; }" "$conf"; }
id=$(section cores | awk -v disk=@first_origin@ '$3 == disk { print $1 }')
[ -n "$id" ] || fail "$conf does not list the disk by that name"
[ "$(section cores | awk -v id="$id" '$1 == id { print $3 }' | sort)" = "$(printf '%s\n' @origins@ | sort)" ] ||
    fail "Cache $id serves other disks than those that are named"
cache=$(section caches | awk -v id="$id" '$1 == id { print $2 }')
if lsblk -nro MOUNTPOINT "/dev/cas$id"-* 2>/dev/null | grep -q .; then fail "Unmount /dev/cas$id-N first"; fi
