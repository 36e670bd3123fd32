# stop FOLDER: stops the disk or the cache that has this folder in sysfs.
stop() { [ ! -e "$1" ] || { echo 1 >"$1/stop" && await test ! -e "$1"; }; }
