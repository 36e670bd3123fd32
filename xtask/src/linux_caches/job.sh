# Runs in the guest. It is given cache_mib, origin_mib, bucket_kib, origin_ns and cache_ns, and is
# followed by calls to `measure`.
mount -t configfs config /sys/kernel/config
disks=/sys/kernel/config/nullb
whole="0 $((origin_mib * 2048))"

# disk NAME MIB LATENCY: makes a sparse disk in memory, on which every command takes the same time.
disk() {
    mkdir "$disks/$1"
    for setting in size="$2" completion_nsec="$3" irqmode=2 memory_backed=1 max_sectors=2560 power=1; do
        echo "${setting#*=}" >"$disks/$1/${setting%=*}"
    done
    echo none >"/sys/block/$1/queue/scheduler"
}

# play DEVICE STATUS: plays /iolog while blklab records what arrives, and then runs STATUS at once.
play() {
    cat /sys/block/origin/stat >origin-before
    blklab record -d "$1" -o arrived.blt -- sh -ec "
        fio --name=replay --thread --read_iolog=/iolog --replay_redirect=$1 --direct=1 \
            --ioengine=libaio --iodepth=64 --continue_on_error=read --eta=never \
            --output-format=json --output=fio
        cat /sys/block/origin/stat >origin-after
        $2 >status" 2>record.log || { cat record.log && false; }
}

play_mapped() {
    dmsetup create cached --noudevsync --table "$whole $1"
    play /dev/dm-0 "dmsetup status --noflush cached"
    dmsetup remove --noudevsync cached
}

play_bcache() {
    make-bcache --bucket "${bucket_kib}k" -C /dev/fast -B /dev/origin >/dev/null
    echo /dev/origin >/sys/fs/bcache/register
    echo /dev/fast >/sys/fs/bcache/register
    settings=/sys/block/origin/bcache
    until [ -e $settings/cache ]; do sleep 0.1; done
    echo "$1" >$settings/cache_mode
    play /dev/bcache0 "cat $settings/dirty_data"
    # It adds up its counters every 22 seconds.
    sleep 25
    (cd $settings/stats_total && cat cache_hits cache_bypass_hits cache_misses cache_bypass_misses) >reads
    # For whoever looks into a miss.
    cat /sys/block/fast/bcache/priority_stats $settings/stats_total/cache_miss_collisions >details
    cat $settings/cache/internal/cache_read_races >read-races
    echo 1 >$settings/stop
    while [ -e $settings ]; do sleep 1; done
    echo 1 >/sys/block/fast/bcache/set/stop
    while [ -e /sys/block/fast/bcache ]; do sleep 1; done
}

# measure FOLDER CACHE [MODE]
measure() {
    echo "measuring $1"
    mkdir "/out/$1" && cd "/out/$1"
    disk origin "$origin_mib" "$origin_ns"
    disk fast "$cache_mib" "$cache_ns"
    disk metadata 16 "$cache_ns"
    case $2 in
    bcache) play_bcache "$3" ;;
    dm-cache) play_mapped "cache /dev/metadata /dev/fast /dev/origin 128 2 metadata2 $3 smq 0" ;;
    dm-writecache) play_mapped "writecache s /dev/origin /dev/fast 4096 0" ;;
    esac
    : >finished
    busybox rmdir $disks/origin $disks/fast $disks/metadata
}
