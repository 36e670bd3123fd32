# Writes all cached data to the volume, removes the cache, and leaves its drives blank.
#   VG, LV  the volume group and the volume, which keeps its data and may stay mounted
#use start
#use await
#if mirrored
#use sysfs
#end
#use lvm-volume
[ "$(volume vg_missing_pv_count)" = 0 ] || fail "A device of $VG is missing. If it is the cache, use the script that recovers from that"
cache=$(pvs --noheadings -o pv_name --select "vg_name=\"$VG\" && pv_tags={\"blklab-$LV\"}" | xargs)
[ -b "$cache" ] || fail "$VG/$LV has no cache that the set-up script made"

case $(volume lv_layout) in *cache*) lvconvert --yes --uncache "$VG/$LV" ;; esac
vgreduce "$VG" "$cache"
pvremove "$cache"
#use release
echo "$VG/$LV has no cache now."
