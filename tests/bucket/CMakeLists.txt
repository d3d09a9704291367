add_executable(s3_proxy proxy.c)
target_link_libraries(s3_proxy PRIVATE nvtier_meta)
add_executable(forge_manifest forge_manifest.c)
target_link_libraries(forge_manifest PRIVATE nvtier_core)
preloaded_library(no_room)

add_test(NAME bucket.server_start COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/server start ${s3_server})
add_test(NAME bucket.server_stop COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/server stop ${s3_server})
set_tests_properties(bucket.server_start PROPERTIES FIXTURES_SETUP s3 SKIP_RETURN_CODE 77 TIMEOUT 300)
set_tests_properties(bucket.server_stop PROPERTIES FIXTURES_CLEANUP s3 TIMEOUT 60)

function(bucket_cases script labels)
  foreach(case IN LISTS ARGN)
    bucket_case(${case} "${labels}" ${script}.sh ${case})
  endforeach()
endfunction()

bucket_cases(life "" restore scattered)
bucket_cases(life slow kills cleaning capacity many metadata requests)
bucket_cases(trouble "" fenced)
bucket_cases(trouble slow unreliable away away_at_the_ends taken_while_writing copies tampered
  bad_sector reused better_copy full_disk spoilt_spool killed_while_away lost_while_deleting)
bucket_cases(setup slow refusals ways renewal clock)
bucket_case(postgres slow postgres.sh 1 0)
