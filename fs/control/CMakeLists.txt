# What the commands need to reach a daemon, and the daemon's own end.
add_library(nvtier_client STATIC client.c latency.c protocol.c)
target_link_libraries(nvtier_client PUBLIC nvtier_mounts PkgConfig::JANSSON)

add_library(nvtier_control STATIC job.c listener.c report.c verbs.c)
target_link_libraries(nvtier_control PUBLIC nvtier_client nvtier_fuse)
