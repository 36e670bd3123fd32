#!/bin/sh
# A guest's first process. It runs /job, and hands /out back as an archive on the disk named
# "blklab-out". The file /out/passed says that the job succeeded.
export PATH=/bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t debugfs debug /sys/kernel/debug
mkdir /dev/shm
mount -t tmpfs shm /dev/shm
# Some are alternatives for other processors, and do not load.
while read -r module; do busybox insmod "/modules/$module" 2>/dev/null; done </modules/order
echo "guest kernel $(busybox uname -r)"

(cd /out && sh -e /job) && : >/out/passed

serial=$(grep -lx blklab-out /sys/block/vd*/serial)
disk=${serial%/serial}
busybox tar -cf "/dev/${disk##*/}" -C /out . && sync
busybox poweroff -f
