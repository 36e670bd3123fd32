#if mirrored
if grep -qs inactive /proc/mdstat; then
    fail "/proc/mdstat shows an array that has not started. If it is the cache's mirror, no data is lost: use the script that replaces a drive"
fi
#end
