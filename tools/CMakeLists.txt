file(GLOB common_sources CONFIGURE_DEPENDS common/*.c)
add_library(nvtier_cli STATIC ${common_sources})
target_link_libraries(nvtier_cli PUBLIC nvtier_client)

function(add_command name folder destination)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.c)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE nvtier_cli ${ARGN})
  install(TARGETS ${name} DESTINATION ${destination})
endfunction()

add_command(mount.nvtierfs mount ${CMAKE_INSTALL_SBINDIR} nvtier_control)
add_command(fsck.nvtierfs fsck ${CMAKE_INSTALL_SBINDIR} nvtier_core)
add_command(nvtier-stat stat ${CMAKE_INSTALL_BINDIR} PkgConfig::CURSES)
add_command(nvtier-advise advise ${CMAKE_INSTALL_BINDIR} nvtier_tiers m)

# The verbs are apart from main, so that the reference can be made from their table.
file(GLOB verb_sources CONFIGURE_DEPENDS ctl/*.c)
list(FILTER verb_sources EXCLUDE REGEX "/main\\.c$")
add_library(nvtier_verbs STATIC ${verb_sources})
target_link_libraries(nvtier_verbs PUBLIC nvtier_cli nvtier_core)
add_executable(nvtier-ctl ctl/main.c)
target_link_libraries(nvtier-ctl PRIVATE nvtier_verbs)
install(TARGETS nvtier-ctl DESTINATION ${CMAKE_INSTALL_BINDIR})

add_command(nvtier-run run ${CMAKE_INSTALL_BINDIR})
file(RELATIVE_PATH libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(nvtier-run PRIVATE
  PRELOAD_FROM_COMMANDS="${libraries}/libnvtier-preload.so")
add_subdirectory(client)

# install_link(DIRECTORY NAME TARGET)
function(install_link directory name target)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/links/${directory})
  file(CREATE_LINK ${target} ${CMAKE_CURRENT_BINARY_DIR}/links/${directory}/${name} SYMBOLIC)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/links/${directory}/${name} DESTINATION ${directory})
endfunction()

# The kernel calls the type fuse.nvtierfs, and mount and fsck look for helpers of that name.
install_link(${CMAKE_INSTALL_SBINDIR} mount.fuse.nvtierfs mount.nvtierfs)
install_link(${CMAKE_INSTALL_SBINDIR} mount.fuseblk.nvtierfs mount.nvtierfs)
install_link(${CMAKE_INSTALL_SBINDIR} fsck.fuse.nvtierfs fsck.nvtierfs)

set(completions ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES completion/nvtier-ctl DESTINATION ${completions})
foreach(command mount.nvtierfs fsck.nvtierfs nvtier-stat nvtier-advise nvtier-run)
  install_link(${completions} ${command} nvtier-ctl)
endforeach()

install(FILES systemd/nvtierfs-data.service DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

add_subdirectory(reference)
add_subdirectory(man)
