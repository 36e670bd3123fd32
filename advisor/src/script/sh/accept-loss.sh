[ -z "$lost" ] || [ "${ACCEPT_DATA_LOSS:-}" = yes ] ||
    fail "The cache may hold the only copy of some writes. To give them up, set ACCEPT_DATA_LOSS=yes"
