# Writes all cached data to @disks@, and removes the cache. Unmount /dev/casN-M first.
#use cas-untested
#   @origin_names@  the @disk_noun@ behind the cache, named as in /etc/opencas/opencas.conf
#use start
#use await
#if mirrored
#use sysfs
#end
#use cas-find

casadm --stop-cache --cache-id "$id"
sed -i "/^${id}[[:space:]]/d" "$conf"
casadm --zero-metadata --device "$cache"
#use release
echo "The cache is removed. Put the disks' own names back in /etc/fstab."
