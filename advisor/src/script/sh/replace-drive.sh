# Replaces a failed drive of the cache's mirror. No data is lost, and the volume may stay in use.
#   GOOD  the drive of the mirror that still works
#   NEW   a blank drive of at least @drive_size@, which is erased
#use start
#use sysfs
#use blank
mdadm --examine --export "$GOOD" | grep -q '^MD_NAME=.*blklab-' || fail "$GOOD is not a drive of a cache's mirror"
mirror=$(ls "$(sysfs "$GOOD")/holders")
[ -n "$mirror" ] || fail "$GOOD is in no mirror now. See whether it is the one that failed: mdadm --examine $GOOD"
md=/sys/block/$mirror/md
if grep -q faulty "$md/dev-$(basename "$(realpath "$GOOD")")/state"; then fail "$GOOD is the drive that failed"; fi
[ "$(cat "$md"/dev-*/state | grep -vc faulty)" = 1 ] || fail "/dev/$mirror has two working drives"
blank "$NEW" @drive_bytes@
[ "$(blockdev --getss "$NEW")" = "$(blockdev --getss "$GOOD")" ] || fail "$NEW and $GOOD have sectors of different sizes"

[ "$(cat "$md/array_state")" != inactive ] || mdadm --run "/dev/$mirror"
mdadm "/dev/$mirror" --remove failed --remove detached
mdadm "/dev/$mirror" --add "$NEW"
udevadm settle
echo "The mirror is being copied to $NEW. /proc/mdstat shows how far it is."
