add_executable(latency_test latency_test.c)
target_link_libraries(latency_test PRIVATE unit_support nvtier_client)
add_test(NAME tools.latency COMMAND latency_test)
set_tests_properties(tools.latency PROPERTIES LABELS "tools;unit;threads")

add_executable(channel_test channel_test.c)
target_link_libraries(channel_test PRIVATE unit_support nvtier_client)

# tools_test(NAME LABELS [ARGUMENTS...]) runs NAME.sh.
function(tools_test name labels)
  add_test(NAME tools.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}.sh ${ARGN})
  set_tests_properties(tools.${name} PROPERTIES LABELS "tools;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

tools_test(usage "")
tools_test(reference "")
tools_test(refusals "")
tools_test(slips "")
tools_test(lifecycle "")
tools_test(stalled slow)
tools_test(remount "")
tools_test(stat "")
tools_test(top "")
tools_test(prometheus "")
tools_test(verbs threads)
tools_test(damage "")
tools_test(snapshot "")
tools_test(copies "")
tools_test(access "")
tools_test(user slow)
tools_test(manual slow)
tools_test(package slow ${PROJECT_BINARY_DIR})

# A new mount namespace keeps every other test's disk mounted, which spoils their power cuts.
set_tests_properties(tools.manual tools.package tools.stat tools.user PROPERTIES RUN_SERIAL ON)
