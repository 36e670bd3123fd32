# Runs in the guest, once for each boot, and is followed by calls to `start` and `try`. A case's
# scripts are in /cases/NAME. What must outlast a boot is kept in /out, and comes back as /kept.

# Starts udev with Debian's own rules, which alone bring the caches back after a reboot.
start() {
    # The emulator would otherwise translate each program anew whenever it runs.
    echo 0 >/proc/sys/kernel/randomize_va_space
    mkdir -p /usr /mnt /etc/udev/rules.d /run/udev /run/mdadm "/lib/modules/$(uname -r)"
    for folder in /sbin /usr/sbin /usr/bin; do ln -s /bin "$folder"; done
    for name in lvchange lvconvert lvcreate lvremove lvs pvchange pvcreate pvremove pvs vgchange \
        vgcreate vgextend vgreduce vgremove; do ln -s lvm "/bin/$name"; done
    ln -s pdata_tools /bin/cache_check
    ln -s udevadm /bin/systemd-udevd
    ln -s /proc/mounts /etc/mtab
    ln -s /modules "/lib/modules/$(uname -r)/kernel"
    depmod 2>/dev/null
    [ ! -d /kept ] || { tar -xf /kept/etc.tar -C / && cp /kept/c* /out; }
    systemd-udevd --daemon --resolve-names=never --children-max=2 2>/dev/null
    udevadm trigger --action=add --subsystem-match=block
    udevadm settle --timeout=900
}

# The power is cut after this, with every cache running.
finish() { (cd / && tar -cf /out/etc.tar etc/udev $(ls -d etc/bcache-* 2>/dev/null)); }

die() {
    { echo "FAILED: $name: $*" && cat /tmp/said && dmesg | tail -n 15; } >&2
    exit 1
}

disk() { echo "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_$1"; }
sysfs() { echo "/sys/class/block/$(basename "$(realpath "$1")")"; }

# run SCRIPT [VARIABLE=VALUE...]: as it was printed, with no terminal.
run() {
    script=$1 && shift
    env "$@" setsid --wait sh "/cases/$name/$script" </dev/null >/tmp/said 2>&1
}

must() {
    run "$@" || die "$1 failed"
    udevadm settle
}

# What a script could change. A running cache writes by itself, so writes count only before there is one.
traces() {
    ls /etc /etc/udev/rules.d /sys/fs/bcache /sys/block
    dmsetup table
    [ "$has_cache" = true ] ||
        awk '{ print $7 }' $(realpath "$(disk "$id")"-* "$(disk shared)"-* | sed 's,/dev/\(.*\),/sys/block/\1/stat,')
}

# refused WORDS SCRIPT [VARIABLE=VALUE...]: it fails with these words, having written nothing.
refused() {
    words=$1 && shift
    before=$(traces)
    if run "$@"; then die "$* was not refused"; fi
    grep -q "$words" /tmp/said || die "$* did not say: $words"
    [ "$(traces)" = "$before" ] || die "$* changed something"
}

volumes() {
    case $tool in
    lvm) echo "/dev/$VG/$LV" ;;
    bcache) for slow in $slows; do echo "/dev/$(basename "$(realpath "$(sysfs "$slow")/bcache/dev")")"; done ;;
    esac
}

mount_all() {
    number=0
    for volume in $(volumes); do
        mkdir -p /mnt/$((number += 1))
        mount -t ext4 -o noinit_itable,noatime "$volume" /mnt/$number || die "$volume does not mount"
    done
}

unmount_all() {
    umount /mnt/*
    rmdir /mnt/*
    udevadm settle
}

add_data() {
    for folder in /mnt/*; do
        file=$(mktemp "$folder/XXXXXX")
        dd if=/dev/urandom of="$file" bs=64k count=16 iflag=fullblock status=none
        md5sum "$file" >>"/out/$id.md5"
    done
    sync
}

# Reads every file again, from the devices.
check_data() {
    echo 3 >/proc/sys/vm/drop_caches
    md5sum --quiet --check "/out/$id.md5" || die "data was lost $1"
}

check_unmounted() {
    mount_all
    check_data "$1"
    unmount_all
}

new_file_systems() {
    for volume in $(volumes); do mke2fs -Fq -t ext4 -b 4096 -E nodiscard,lazy_journal_init "$volume" >/dev/null; done
    : >"/out/$id.md5"
    mount_all
    add_data
    unmount_all
}

check_blank() {
    for drive; do [ -z "$(wipefs "$drive")" ] || die "$drive is not blank"; done
}

# bcache keeps no data, so its disks are blanked as its script says.
set_up() {
    if [ "$tool" = bcache ]; then
        for slow in $slows; do
            [ ! -e "$(sysfs "$slow")/bcache" ] || echo 1 >"$(sysfs "$slow")/bcache/stop"
            until wipefs --all "$slow" >/dev/null 2>&1; do sleep 1; done
        done
        must set-up
        new_file_systems
    elif [ "$stays_mounted" = true ]; then
        mount_all
        must set-up
        add_data
        unmount_all
    else
        must set-up
    fi
    mount_all
    add_data
    check_data "in the set-up"
    unmount_all
}

# What the kernel says of the cache, as lines of a name, a number or word, and its unit.
lvm_settings() {
    set -- $(dmsetup table "$VG-$LV")
    if [ "$3" = cache ]; then
        echo "size $(cat "/sys/dev/block/$5/size") 512B"
        echo "block_size $7 512B"
        # For a cachevol LVM asks for mq, which is the kernel's other name for smq.
        dmsetup status "$VG-$LV" | grep -qE ' s?mq ' || die "the policy is not smq"
        dmsetup status "$VG-$LV" | grep -o 'migration_threshold [0-9]*' | sed 's/$/ 512B/'
        echo "mode $(dmsetup status "$VG-$LV" | grep -oE 'write(back|through)')"
    else
        echo "size $(cat "/sys/dev/block/$6/size") 512B"
        echo "type $4"
        echo "block $7 1B"
        shift 8
        while [ $# -gt 1 ]; do
            case $1 in max_age | autocommit_time) echo "$1 $2 1ms" ;; *) echo "$1 $2" ;; esac
            shift 2
        done
    fi
}

bcache_settings() (
    for slow in $slows; do
        cd "$(sysfs "$slow")/bcache"
        echo "size $(($(cat cache/cache0/nbuckets) * $(numfmt --from=iec "$(tr k K <cache/bucket_size)"))) 1B"
        for file in cache/bucket_size sequential_cutoff; do
            echo "${file##*/} $(numfmt --from=iec "$(tr k K <$file)") 1B"
        done
        for file in cache_mode readahead_cache_policy cache/cache0/cache_replacement_policy; do
            echo "${file##*/} $(sed 's/.*\[\(.*\)\].*/\1/' $file)"
        done
        for file in writeback_delay writeback_rate_update_seconds; do echo "$file $(cat $file) 1s"; done
        echo "journal_delay_ms $(cat cache/journal_delay_ms) 1ms"
        for file in writeback_running writeback_percent writeback_rate_minimum writeback_rate_?_term_inverse \
            cache/internal/idle_max_writeback_rate cache/internal/cutoff_writeback* cache/congested_*_us; do
            echo "${file##*/} $(cat "$file")"
        done
    done
)

mirror_of() { ls "$(sysfs "$1")/holders"; }

save_settings() {
    "${tool}_settings" >"/out/$id.$1"
    for drive in $drives; do
        for volume in $(volumes); do
            lsblk -nro PATH "$drive" | xargs realpath | grep -qx "$(realpath "$volume")" || die "$volume does not use $drive"
        done
    done
    [ "$mirrored" = false ] || [ "$(cat "/sys/block/$(mirror_of "$FAST")/md/level")" = raid1 ] || die "no mirror"
}

await_mirror() {
    until [ "$(cat "/sys/block/$(mirror_of "$1")/md/degraded" "/sys/block/$(mirror_of "$1")/md/sync_action" | xargs)" = "0 idle" ]; do
        sleep 1
    done
}

kill_drive() { echo offline >"$(sysfs "$1")/device/state"; }

recover() {
    if [ "$holds_dirty_data" = true ]; then
        refused ACCEPT_DATA_LOSS recover
        must recover ACCEPT_DATA_LOSS=yes
        for volume in $(volumes); do dd if="$volume" of=/dev/null bs=1M count=8 status=none || die "$volume is not back"; done
        new_file_systems
    else
        must recover
        check_unmounted "with the cache"
    fi
}

lvm_mistakes() {
    mount -t ext4 -o ro,noload "/dev/$VG/$LV" /usr
    refused SYSTEM_VG set-up
    umount /usr
    [ "$stays_mounted" = false ] || return 0
    mount -t ext4 -o ro,noload "/dev/$VG/$LV" /mnt
    refused "unmount it first" set-up
    umount /mnt
    lvcreate --size 8m --name raw "$VG" >/dev/null
    refused SECTORS_4096 set-up LV=raw
    mke2fs -Fq -b 1024 -E nodiscard "/dev/$VG/raw"
    udevadm settle
    refused "needs sectors of 1024" set-up LV=raw SECTORS_4096=yes
}

# Each mistake is refused, and a step that fails is taken back. Two cases have all of the checks between them.
mistakes() {
    has_cache=false
    [ -n "$(wipefs "$(disk shared-used)")" ] || mke2fs -Fq -E nodiscard "$(disk shared-used)" 8M
    if [ "$tool" = bcache ]; then
        refused "holds data" set-up "SLOW=$(disk shared-used)" "SLOW2=$(disk shared-used)"
        refused "named twice" set-up "SLOW=$FAST" "SLOW2=$FAST"
    else
        refused "no volume" set-up LV=other
        refused "built on it" set-up "FAST=$slows"
    fi
    refused "not set" set-up FAST=
    refused "too small" set-up "FAST=$(disk shared-small)"
    refused "holds data" set-up "FAST=$(disk shared-used)"
    refused "sectors of 4096" set-up "FAST=$(disk shared-4k)"
    refused "named twice" set-up "FAST2=$FAST"
    refused "open" set-up 3<"$FAST"
    echo "MemAvailable: 100 kB" >/tmp/meminfo
    mount --bind /tmp/meminfo /proc/meminfo
    refused "of RAM" set-up
    umount /proc/meminfo
    [ "$tool" = bcache ] || lvm_mistakes
    refused "has no" undo

    # Each tool's last step is made to fail.
    mkdir -p /broken && ln -sf /bin/false /broken/lvconvert
    printf '#!/bin/sh\n[ "$1" != -e ] && exec /bin/sh "$@"\n' >/broken/sh && chmod +x /broken/sh
    if run set-up PATH=/broken:/bin; then die "a failed step went unnoticed"; fi
    grep -q "Taking back" /tmp/said || die "the set-up failed too soon"
    check_blank $drives
    [ "$tool" = lvm ] || check_blank $slows
    has_cache=true
}

make_volume() {
    [ "$tool" = lvm ] || return 0
    vgcreate "$VG" "$slows" >/dev/null
    lvcreate --size 48m --name "$LV" "$VG" >/dev/null
    new_file_systems
}

build() {
    set_up
    save_settings built
    [ "$mirrored" = false ] || await_mirror "$FAST"
}

undo() {
    mount_all
    add_data
    must undo
    check_data "in the undo"
    unmount_all
    check_blank "$@"
}

boot_first() {
    make_volume
    case $name in advised-dm-writecache | bcache-mirrored) mistakes ;; esac
    set_up
    refused "undoes the set-up" recover ACCEPT_DATA_LOSS=yes
    undo $drives
    build
}

boot_after_power_cut() {
    check_unmounted "in the reboot"
    save_settings rebooted
    [ "$mirrored" = true ] || return 0
    await_mirror "$FAST"
    refused "two working drives" replace-drive "GOOD=$FAST2" "NEW=$(disk "$id-new")"
    mount_all
    kill_drive "$FAST"
    add_data
    check_data "with one drive of the mirror"
    must replace-drive "GOOD=$FAST2" "NEW=$(disk "$id-new")"
    await_mirror "$FAST2"
    unmount_all
}

# FAST and FAST2 are gone. A mirror is left with the drive that replaced the first.
boot_without_cache() {
    if [ "$mirrored" = true ]; then
        refused "has not started" recover ACCEPT_DATA_LOSS=yes
        must replace-drive "GOOD=$(disk "$id-new")" "NEW=$(disk "$id-newer")"
        await_mirror "$(disk "$id-new")"
        undo "$(disk "$id-new")" "$(disk "$id-newer")"
    else
        refused "recovers from" undo
        recover
    fi
}

# The volume has come back by itself. It gets a new cache, all of which then fails while in use.
boot_last() {
    check_unmounted "after the cache had gone"
    # Linux 6.12 can crash in bch_prio_write when bcache loses its cache while running.
    [ "$tool" = lvm ] || return 0
    export FAST="$(disk "$id-new")" FAST2="$(disk "$id-newer")"
    set_up
    kill_drive "$FAST"
    [ "$mirrored" = false ] || kill_drive "$FAST2"
    recover
}

quick_first() {
    make_volume
    has_cache=false
    refused "too small" set-up "FAST=$(disk shared-small)"
    build
}

quick_last() {
    check_unmounted "in the reboot"
    save_settings rebooted
    undo $drives
}

# try STEP NAME ID TOOL DISKS MIRRORED HOLDS_DIRTY_DATA STAYS_MOUNTED
try() {
    name=$2 id=$3 tool=$4 mirrored=$6 holds_dirty_data=$7 stays_mounted=$8
    echo "$name: $1, $(cut -d. -f1 /proc/uptime) s after the boot"
    export VG="$id" LV=data FAST="$(disk "$id-fast")" FAST2="$(disk "$id-fast2")"
    export SLOW="$(disk "$id-slow1")" SLOW1="$(disk "$id-slow1")" SLOW2="$(disk "$id-slow2")"
    slows=$(for number in $(seq "$5"); do disk "$id-slow$number"; done)
    drives=$FAST
    [ "$mirrored" = false ] || drives="$FAST $FAST2"
    : >/tmp/said
    has_cache=true
    [ ! -e "/out/$id.failed" ] || return 0
    # One case's failure does not end the others.
    set +e
    (
        set -e
        "$1"
    )
    [ $? = 0 ] || { echo "$1" >"/out/$id.failed" && umount /mnt/* /proc/meminfo; rmdir /mnt/*; } 2>/dev/null
    set -e
}
