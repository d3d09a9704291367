set(labels_of_report threads)
set(labels_of_sampling slow)
set(labels_of_spellings slow)
foreach(name traces columns blkparse iolog spellings simulate prices recommend frontier sampling
    report usage recorded mounted)
  add_test(NAME advise.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}.sh)
  set_tests_properties(advise.${name} PROPERTIES LABELS "advise;${labels_of_${name}}"
    SKIP_RETURN_CODE 77 TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endforeach()
