find_program(SCDOC scdoc)
if(NOT SCDOC)
  message(WARNING "scdoc is not installed, so there will be no man pages")
  return()
endif()

set(script ${PROJECT_SOURCE_DIR}/cmake/ManPage.cmake)
file(GLOB sources CONFIGURE_DEPENDS *.scd)
foreach(source IN LISTS sources)
  get_filename_component(name ${source} NAME_WLE)
  string(REGEX MATCH "[0-9]$" section ${name})
  set(page ${CMAKE_CURRENT_BINARY_DIR}/${name})
  add_custom_command(OUTPUT ${page} DEPENDS ${source} ${script} fill_reference VERBATIM
    COMMAND ${CMAKE_COMMAND} -DSOURCE=${source} -DOUTPUT=${page} -DSCDOC=${SCDOC}
      -DVERSION=${PROJECT_VERSION} -DFILL=$<TARGET_FILE:fill_reference> -P ${script})
  list(APPEND pages ${page})
  install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endforeach()
add_custom_target(man_pages ALL DEPENDS ${pages})
