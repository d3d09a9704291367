file(GLOB common_sources CONFIGURE_DEPENDS common/*.c)
add_library(nvtier_cli STATIC ${common_sources})
target_link_libraries(nvtier_cli PUBLIC nvtier_client)

function(add_command name folder destination)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE nvtier_cli ${ARGN})
  install(TARGETS ${name} DESTINATION ${destination})
endfunction()

add_command(mount.nvtierfs mount ${CMAKE_INSTALL_SBINDIR} nvtier_control)
add_command(fsck.nvtierfs fsck ${CMAKE_INSTALL_SBINDIR} nvtier_core)
add_command(nvtier-stat stat ${CMAKE_INSTALL_BINDIR} PkgConfig::CURSES)
add_command(nvtier-ctl ctl ${CMAKE_INSTALL_BINDIR} nvtier_tiers)

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/advise/CMakeLists.txt)
  add_subdirectory(advise)
endif()
