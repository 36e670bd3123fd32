# Tries a command for a minute, as udev and the kernel take hold of devices and let go in their own time.
await() {
    tries=0
    until "$@" 2>/dev/null; do
        [ $((tries += 1)) -lt 60 ] || { "$@"; return; }
        sleep 1
    done
}
