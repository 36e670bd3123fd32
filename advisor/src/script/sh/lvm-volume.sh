volume() { lvs --noheadings --units b --nosuffix -o "$1" "$VG/$LV" 2>/dev/null | tr -d ' '; }
[ -n "$(volume lv_name)" ] || fail "LVM has no volume $VG/$LV"
