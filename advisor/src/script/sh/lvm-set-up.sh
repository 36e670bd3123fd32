# Puts @cache_size@ of @name@ in front of an LVM volume, which keeps its data.
#   VG, LV  the volume group and the volume. @mounting@
#use drives-comment
#use start
#use blank
#if mirrored
#use await
#end
#use lvm-volume
origin=/dev/$VG/$LV
[ -b "$origin" ] || fail "$VG/$LV is not active"
case $(volume lv_layout):$(volume lv_role) in
linear:public | striped:public | raid*:public) ;;
*) fail "$VG/$LV is cached already, is thin or has snapshots: it is $(volume lv_layout,lv_role)" ;;
esac
[ "$(volume vg_missing_pv_count)" = 0 ] || fail "A device of $VG is missing"
if lvs "$VG/${LV}_fast" >/dev/null 2>&1; then fail "$VG/${LV}_fast exists already"; fi
system=$(findmnt -nvo SOURCE --target / && findmnt -nvo SOURCE --target /usr)
if lsblk -nro PATH "/dev/$VG"/* | grep -qxF "$system" && [ "${SYSTEM_VG:-}" != yes ]; then
    fail "$VG holds the running system, which would not boot without the cache. To go on, set SYSTEM_VG=yes, and rebuild the initramfs afterwards"
fi
if lsblk -ndro TYPE @drives@ 2>/dev/null | grep -qx lvm; then fail "The cache cannot be on an LVM volume"; fi
sector=$(blockdev --getss "$origin")
#if writecache
[ "$sector" -le @block@ ] || fail "$VG/$LV has sectors of $sector bytes, which is more than the cache's block of @block@"
#end
#if grows_sectors
# The volume's sectors become 4096 bytes, and whatever uses smaller ones then fails.
if [ "$sector" != 4096 ]; then
    [ -z "$(volume lv_device_open)" ] || fail "The sectors of $VG/$LV will grow to 4096 bytes, so unmount it first"
    block=$(blkid -p -o value -s BLOCK_SIZE "$origin" || :)
    [ "${block:-4096}" -ge 4096 ] || fail "The file system on $VG/$LV needs sectors of $block bytes. Ask for advice with a block size of 512"
    [ -n "$block" ] || [ "${SECTORS_4096:-}" = yes ] ||
        fail "$VG/$LV holds no file system, and a virtual machine's disk would not survive sectors of 4096 bytes. If what it holds would, set SECTORS_4096=yes"
fi
#end
extent=$(volume vg_extent_size)
extents() { echo $((($1 + extent - 1) / extent * extent)); }
#if writecache
size=$((@lvm_header@ + $(extents @cache_bytes@)))
#else
# The metadata counts twice, to leave room for its repair.
size=$((@lvm_header@ + $(extents @cache_bytes@) + 2 * $(extents @metadata_bytes@)))
#end
#use check-drives
#use begin-changes
pvcreate --dataalignment @lvm_header@b "$cache"
back='pvremove "$cache" && '$back
vgextend "$VG" "$cache"
back='vgreduce "$VG" "$cache" && '$back
#if pool
lvcreate --yes --type cache-pool --chunksize @chunk_kib@k --size @cache_mib@m --poolmetadatasize @metadata_bytes@b \
    --poolmetadataspare n --name "${LV}_fast" "$VG" "$cache"
#else
lvcreate --yes --activate n --zero n --size @volume_mib@m --name "${LV}_fast" "$VG" "$cache"
#end
back='lvremove --yes "$VG/${LV}_fast" && '$back
# No later volume is placed on the cache's drive. The other scripts find it by the tag.
pvchange --allocatable n --addtag "blklab-$LV" "$cache"
#if writecache
lvconvert --yes --type writecache --cachevol "${LV}_fast" --cachesettings '@settings@' "$VG/$LV"
#end
#if cachevol
lvconvert --yes --type cache --cachevol "${LV}_fast" --chunksize @chunk_kib@k --poolmetadatasize @metadata_bytes@b \
    --cachemode @mode@ --cachepolicy smq --cachesettings '@settings@' "$VG/$LV"
#end
#if pool
lvconvert --yes --type cache --cachepool "${LV}_fast" --cachemode @mode@ --cachepolicy smq \
    --cachesettings '@settings@' "$VG/$LV"
#end
trap - EXIT
echo "$VG/$LV is cached, and will be after a reboot."
