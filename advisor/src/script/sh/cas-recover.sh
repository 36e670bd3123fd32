# Frees @disks@ after @loss@. Unmount /dev/casN-M first.
#use cas-untested
#use loss-comment
#   @origin_names@  the @disk_noun@ behind the cache, named as in /etc/opencas/opencas.conf
#use start
#use cas-find
#use no-mirror-left
if dd if="$cache" of=/dev/null bs=4k count=1 iflag=direct status=none 2>/dev/null; then
    fail "$cache still works. To remove the cache, use the script that undoes the set-up"
fi
lost=$(section caches | awk -v id="$id" '$1 == id && toupper($3) ~ /WB|WO/ { print "yes" }')
#use accept-loss

if casadm --list-caches --output-format csv | grep -q "^cache,$id,"; then
    casadm --stop-cache --cache-id "$id" --no-data-flush
else
    # A disk is listed as detached only if Open CAS has been waiting for its cache.
    for disk in @origins@; do casadm --remove-detached --device "$disk" || :; done
fi
sed -i "/^${id}[[:space:]]/d" "$conf"
echo "Put the disks' own names back in /etc/fstab.${lost:+ Writes were lost: check the file systems, or restore them.}"
