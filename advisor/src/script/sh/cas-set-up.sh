# Puts @cache_size@ of @name@ in front of @disks@. The data is kept.
#use cas-untested
# Name every device under /dev/disk/by-id. Unmount first, and from then on mount only /dev/casN-M.
#   @origin_names@  the @disk_noun@ to cache
#use drives-comment
#use start
#use blank
#if mirrored
#use await
#end
conf=/etc/opencas/opencas.conf
grep -q '^\[caches\]' "$conf" && grep -q '^\[cores\]' "$conf" || fail "$conf lacks its [caches] or its [cores]"
for device in @drives@ @origins@; do
    printf '%s\n' "$device" | grep -qx '/dev/disk/by-id/[A-Za-z0-9_.:+=-]*' || fail "$device is not a plain name under /dev/disk/by-id"
    if grep -v '^#' "$conf" | grep -qwF "$device"; then fail "$conf lists $device already"; fi
done
for disk in @origins@; do
    unused "$disk"
    sector=$(blockdev --getss @first_origin@)
    [ "$(blockdev --getss "$disk")" = "$sector" ] || fail "The disks have sectors of different sizes"
done
size=@device_bytes@
#use check-drives
#if mirrored
#else
# Open CAS takes all of a device, and RAM in proportion.
[ "$(blockdev --getsize64 "$FAST")" -le $((size + size / 10 + 16777216)) ] || fail "$FAST is too large. Make a partition of @drive_size@ on it"
#end
id=1
while casadm --list-caches --output-format csv | grep -q "^cache,$id," || grep -q "^${id}[[:space:]]" "$conf"; do id=$((id + 1)); done
#use begin-changes
#if mirrored
cache=/dev/disk/by-id/md-uuid-$(mdadm --detail --export "$cache" | sed -n 's/^MD_UUID=//p')
#end
casadm --start-cache --cache-id "$id" --cache-device "$cache" --cache-mode @mode@ --cache-line-size @line_kib@
back='sed -i "/^${id}[[:space:]]/d" "$conf" && casadm --stop-cache --cache-id "$id" && casadm --zero-metadata --device "$cache" && '$back
sed -i "/^\[caches\]/a $id $cache @upper_mode@ cache_line_size=@line_kib@" "$conf"
core=0
for disk in @origins@; do
    core=$((core + 1))
    casadm --add-core --cache-id "$id" --core-id "$core" --core-device "$disk"
    sed -i "/^\[cores\]/a $id $core $disk" "$conf"
    echo "$disk is cached as /dev/cas$id-$core. Put that name in /etc/fstab."
done
@settings@
trap - EXIT
