
# The changes start here. If one fails, those before it are taken back.
back=:
take_back() {
    echo "A step failed. Taking back the steps before it." >&2
    eval "$back" || echo "That failed too. lsblk shows what is left." >&2
    exit 1
}
trap take_back EXIT
trap 'exit 1' HUP INT TERM
#if mirrored
# Labels that an earlier mirror left would show through the new one.
for drive in @drives@; do dd if=/dev/zero of="$drive" bs=1M count=8 conv=fsync status=none; done
cache=/dev/md/blklab-$(cut -c1-8 /proc/sys/kernel/random/uuid)
mdadm --create "$cache" --run --level 1 --raid-devices 2 --metadata 1.2 --bitmap=none \
    --data-offset $((@mirror_header@ / 1024))K --size $((size / 1024))K @drives@
back='await mdadm --stop "$cache" && await wipefs --all @drives@'
udevadm settle
#else
cache=$FAST
#end
