# Puts @cache_size@ of @name@ in front of @disks@.
# bcache CANNOT KEEP THE DATA that is on a disk. Back it up, blank the disk with wipefs --all, run
# this, and restore the data to the new /dev/bcacheN. Mount that by its file system's UUID.
#   @origin_names@  the blank @disk_noun@ to cache
#use drives-comment
#use start
#use await
#use sysfs
#use blank
#use bcache-stop
#use bcache-register
for disk in @origins@; do
    blank "$disk" 1048576
    sector=$(blockdev --getss @first_origin@)
    [ "$(blockdev --getss "$disk")" = "$sector" ] || fail "The disks have sectors of different sizes"
done
size=@cache_bytes@
#use check-drives
[ -w /etc/udev/rules.d ] || fail "/etc/udev/rules.d cannot be written, so the settings would not survive a reboot"
#use begin-changes
set=$(cat /proc/sys/kernel/random/uuid)
# make-bcache takes all of a device. A label that is made on an empty file gives the cache its size.
label=$(mktemp)
back='rm -f "$label" && stop "/sys/fs/bcache/$set" && await wipefs --all "$cache" && '$back
truncate --size "$size" "$label"
make-bcache --cache --cset-uuid "$set" --block "$sector" --bucket @bucket_kib@k "$label"
dd if="$label" of="$cache" bs=8k count=1 conv=fsync status=none
rm "$label"
await register "$cache"
forget() { for disk in @origins@; do stop "$(sysfs "$disk")/bcache" && await wipefs --all "$disk" || return; done; }
back='rm -f "/etc/bcache-$set.sh" "/etc/udev/rules.d/99-bcache-$set.rules" && forget && '$back
for disk in @origins@; do
    make-bcache --bdev --cset-uuid "$set" --block "$sector" "$disk"
    await register "$disk"
    await test -e "$(sysfs "$disk")/bcache/cache"
    echo @mode@ >"$(sysfs "$disk")/bcache/cache_mode"
done
# The kernel forgets these at a reboot, so udev sets them again. The model never bypasses a busy cache.
printf '%s\n' >"/etc/bcache-$set.sh" "cd /sys/fs/bcache/$set || exit 0" \
@settings@
echo "ACTION==\"add|change\", KERNEL==\"bcache*\", RUN+=\"/bin/sh /etc/bcache-$set.sh\"" \
    >"/etc/udev/rules.d/99-bcache-$set.rules"
sh -e "/etc/bcache-$set.sh"
trap - EXIT
for disk in @origins@; do
    echo "$disk is cached as /dev/$(basename "$(realpath "$(sysfs "$disk")/bcache/dev")"), and will be after a reboot."
done
