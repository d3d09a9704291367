# Run as a script: makes the man page OUTPUT from SOURCE. FILL adds the options and the verbs.
cmake_minimum_required(VERSION 3.19)
configure_file(${SOURCE} ${OUTPUT}.scd @ONLY)
execute_process(COMMAND ${FILL} ${OUTPUT}.scd COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND ${SCDOC} INPUT_FILE ${OUTPUT}.scd OUTPUT_FILE ${OUTPUT}
  COMMAND_ERROR_IS_FATAL ANY)
