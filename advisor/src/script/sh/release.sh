await wipefs --all "$cache"
#if mirrored
if mdadm --detail --export "$cache" | grep -q '^MD_NAME=.*blklab-'; then
    drives=$(ls "$(sysfs "$cache")/slaves")
    await mdadm --stop "$cache"
    for drive in $drives; do await wipefs --all "/dev/$drive"; done
fi
#end
