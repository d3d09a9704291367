pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)

add_executable(bench_load load.c load_command.c load_data.c load_image.c load_names.c load_patterns.c
  load_sqlite.c)
target_link_libraries(bench_load PRIVATE PkgConfig::SQLITE Threads::Threads m)

add_executable(bench_floor floor.c)
target_link_libraries(bench_floor PRIVATE PkgConfig::PMEM)

add_executable(bench_dictionary dictionary.c)
target_link_libraries(bench_dictionary PRIVATE nvtier_tiers)

add_executable(bench_core core.c)
target_link_libraries(bench_core PRIVATE nvtier_core)
