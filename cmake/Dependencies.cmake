find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FUSE REQUIRED IMPORTED_TARGET fuse3>=3.14)
pkg_check_modules(PMEM REQUIRED IMPORTED_TARGET libpmem)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
# RocksDB's pkg-config file carries C++ flags.
find_library(ROCKSDB_LIBRARY rocksdb REQUIRED)
find_path(UTHASH_INCLUDE_DIR uthash.h REQUIRED)
find_path(BSD_TREE_INCLUDE_DIR bsd/sys/tree.h REQUIRED)

include(CheckLibraryExists)
check_library_exists(xxhash XXH3_64bits_withSeed_dispatch "" HAVE_XXH3_DISPATCH)
