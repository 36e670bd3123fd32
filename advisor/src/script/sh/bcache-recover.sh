# Brings /dev/bcacheN back, without a cache, after @loss@. Reboot first, and leave it unmounted.
#use loss-comment
#   @origin_names@  the @disk_noun@ behind the cache
#use start
#use await
#use sysfs
#use unused
#use bcache-stop
#use bcache-register
#use no-mirror-left
lost=
for disk in @origins@; do
    label=$(bcache-super-show "$disk") && echo "$label" | grep -q 'backing device' || fail "$disk is not a disk of bcache's"
    settings=$(sysfs "$disk")/bcache
    [ ! -e "$settings/cache" ] || fail "The cache of $disk still works. To remove it, use the script that undoes the set-up"
    [ ! -e "$settings/dev" ] || unused "/dev/$(basename "$(realpath "$settings/dev")")"
    if echo "$label" | grep -q 'cache_state.*dirty'; then lost=yes; fi
done
#use accept-loss

modprobe bcache
for disk in @origins@; do
    set=$(bcache-super-show "$disk" | awk '/^cset.uuid/ { print $2 }')
    # Only a disk that is started without its cache is marked so that a stale cache is never trusted.
    stop "$(sysfs "$disk")/bcache"
    await register "$disk"
    await test -e "$(sysfs "$disk")/bcache/running"
    [ "$(cat "$(sysfs "$disk")/bcache/running")" = 1 ] || echo 1 >"$(sysfs "$disk")/bcache/running"
    rm -f "/etc/bcache-$set.sh" "/etc/udev/rules.d/99-bcache-$set.rules"
    echo "$disk is back as /dev/$(basename "$(realpath "$(sysfs "$disk")/bcache/dev")"), with no cache."
done
[ -z "$lost" ] || echo "Writes were lost: check the file system, or restore it."
