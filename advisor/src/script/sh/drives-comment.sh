#if mirrored
#   FAST, FAST2  two blank drives or partitions of at least @drive_size@ each, which are erased and mirrored
#else
#   FAST  a blank drive or partition of at least @drive_size@, which is erased
#end
