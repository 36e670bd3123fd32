# Brings the volume back, without a cache, after @loss@. Unmount it first.
#use loss-comment
#   VG, LV  the volume group and the volume
#use start
#use lvm-volume
missing() { pvs --noheadings -o pv_uuid --select "vg_name=\"$VG\" && pv_missing=1 && $1" 2>/dev/null; }
[ -n "$(missing "pv_tags={\"blklab-$LV\"}")" ] || fail "The cache of $VG/$LV is not missing. To remove a cache that works, use the script that undoes the set-up"
# LVM would delete a volume whose own disk is missing.
[ "$(volume vg_missing_pv_count)" = 1 ] || fail "Another device of $VG is missing too. Bring that back first"
#use no-mirror-left
[ -z "$(volume lv_device_open | grep -x open)" ] || fail "$VG/$LV is in use. Unmount it first"
case $(volume lv_layout):$(volume cache_mode) in
cache:writethrough | linear: | striped: | raid*:) lost= ;;
*) lost=yes ;;
esac
#use accept-loss

case $(volume lv_layout) in
*cache*)
    lvchange --activate n "$VG/$LV"
    lvconvert --yes --force --uncache "$VG/$LV"
    ;;
esac
vgreduce --removemissing "$VG"
vgchange --activate ay "$VG"
echo "$VG/$LV is back, with no cache.${lost:+ It has lost writes: check its file system, or restore it.}"
