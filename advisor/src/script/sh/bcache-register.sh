# udev may have been first.
register() { [ -e "$(sysfs "$1")/bcache" ] || { realpath "$1" >/sys/fs/bcache/register && false; }; }
