#if dirty
# WRITES THAT ONLY THE CACHE HELD ARE LOST, which can ruin all data on the volume. If the cache can
# be made to work again, do that instead. Otherwise set ACCEPT_DATA_LOSS=yes, and expect to restore a backup.
#else
# No data is lost, since every write also went to the disk.
#end
