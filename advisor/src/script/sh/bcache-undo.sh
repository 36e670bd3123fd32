# Writes all cached data to @disks@, removes the cache, and leaves its drives blank.
# The data stays on /dev/bcacheN, which may stay mounted. To be rid of bcache's label too, back up and restore.
#   @origin_names@  the @disk_noun@ behind the cache
#use start
#use await
#use sysfs
for disk in @origins@; do
    [ -b "$disk" ] && [ -e "$(sysfs "$disk")/bcache/cache" ] ||
        fail "$disk has no working cache. If that has failed, use the script that recovers from it"
    folder=$(realpath "$(sysfs @first_origin@)/bcache/cache")
    [ "$(realpath "$(sysfs "$disk")/bcache/cache")" = "$folder" ] || fail "The disks have different caches"
done
[ "$(find "$folder" -maxdepth 1 -name 'bdev*' -o -name 'volume*' | wc -l)" = "$(realpath @origins@ | sort -u | wc -l)" ] ||
    fail "The cache also serves a disk that is not named"
cache=/dev/$(basename "$(dirname "$(realpath "$folder/cache0")")")

for disk in @origins@; do
    settings=$(sysfs "$disk")/bcache
    echo writethrough >"$settings/cache_mode"
    echo 1 >"$settings/writeback_running"
    echo 1 >"$settings/detach"
    echo "Waiting until $disk has all of its data."
    while [ -e "$settings/cache" ]; do sleep 1; done
    # The cache may have failed meanwhile, and would then still hold data.
    [ "$(cat "$settings/state")" = "no cache" ] || { echo "$disk was not detached. The cache is kept." >&2; exit 1; }
done
echo 1 >"$folder/stop"
await test ! -e "$folder"
rm -f "/etc/bcache-${folder##*/}.sh" "/etc/udev/rules.d/99-bcache-${folder##*/}.rules"
#use release
echo "The cache is removed."
