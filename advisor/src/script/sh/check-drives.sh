for drive in @drives@; do
#if mirrored
    blank "$drive" $((size + @mirror_header@))
#else
    blank "$drive" "$size"
#end
    [ "$(blockdev --getss "$drive")" @sector_test@ "$sector" ] ||
        fail "$drive has sectors of $(blockdev --getss "$drive") bytes, and what it would cache has $sector. Reformat it (nvme format), or use another drive"
done
[ -z "$(stat -Lc %t:%T @drives@ @origins@ | sort | uniq -d)" ] || fail "One device is named twice"
#if mirrored
[ -z "$(lsblk -ndro PKNAME @drives@ | grep . | sort | uniq -d)" ] || fail "FAST and FAST2 are on one drive, which is no mirror"
#end
[ "$(awk '/^MemAvailable/ { print int($2 / 1024) }' /proc/meminfo)" -ge @memory_mib@ ] ||
    fail "The cache needs @memory_mib@ MiB of RAM, and less is available"
modprobe -a @modules@ || fail "The kernel lacks one of these modules: @modules@"
