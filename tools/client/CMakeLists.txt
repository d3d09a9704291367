# These run inside other programs, which have no sanitizer's runtime.
add_compile_options(-fno-sanitize=all)
add_link_options(-fno-sanitize=all -Wl,-z,defs -Wl,-z,now)

add_library(nvtier_in_process OBJECT descriptors.c offsets.c slots.c transfer.c)
set_target_properties(nvtier_in_process PROPERTIES POSITION_INDEPENDENT_CODE ON
  C_VISIBILITY_PRESET hidden)

set(symbols ${CMAKE_CURRENT_SOURCE_DIR}/libnvtier.map)
add_library(nvtier SHARED library.c)
target_link_libraries(nvtier PRIVATE nvtier_in_process Threads::Threads)
target_link_options(nvtier PRIVATE -Wl,--version-script=${symbols})
set_target_properties(nvtier PROPERTIES VERSION 1.0.0 SOVERSION 1 LINK_DEPENDS ${symbols}
  PUBLIC_HEADER nvtier.h LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${CMAKE_INSTALL_LIBDIR})
install(TARGETS nvtier)

add_library(nvtier-preload MODULE preload.c)
target_link_libraries(nvtier-preload PRIVATE nvtier_in_process Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(nvtier-preload PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${CMAKE_INSTALL_LIBDIR})
install(TARGETS nvtier-preload DESTINATION ${CMAKE_INSTALL_LIBDIR})

# Relative, since the prefix can be chosen when installing.
file(RELATIVE_PATH pkgconfig_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" pkgconfig_to_prefix ${pkgconfig_to_prefix})
configure_file(nvtier.pc.in nvtier.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/nvtier.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
