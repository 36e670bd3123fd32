sysfs() { echo "/sys/class/block/$(basename "$(realpath "$1")")"; }
