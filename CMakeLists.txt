# For FetchContent and add_subdirectory: Cargo builds the library, and the targets are those of
# find_package(lcp). See docs/install.md.
cmake_minimum_required(VERSION 3.18...3.25)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(lcp VERSION ${version} LANGUAGES C)

find_program(LCP_SHELL sh REQUIRED)
find_program(LCP_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" PATHS "$ENV{HOME}/.cargo/bin")
if(NOT LCP_CARGO)
  message(FATAL_ERROR "Building lcp needs Rust, and cargo was not found. Install Rust, or set \
LCP_CARGO, or unpack an archive from `make dist` and use find_package(lcp).")
endif()
get_filename_component(rust_tools "${LCP_CARGO}" DIRECTORY)
find_program(LCP_RUSTC rustc HINTS "${rust_tools}" REQUIRED)
set(LCP_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds lcp")
set(LCP_RUST_TARGET "" CACHE STRING "The Rust target when cross-compiling")
option(LCP_INSTALL "Install lcp with the project" ON)

set(environment
  "CARGO=${LCP_CARGO}" "RUSTC=${LCP_RUSTC}" "CARGO_TARGET_DIR=${LCP_CARGO_TARGET_DIR}")
if(LCP_RUST_TARGET)
  string(MAKE_C_IDENTIFIER "CARGO_TARGET_${LCP_RUST_TARGET}_LINKER" linker)
  string(TOUPPER "${linker}" linker)
  list(APPEND environment "CARGO_BUILD_TARGET=${LCP_RUST_TARGET}" "${linker}=${CMAKE_C_COMPILER}"
    "CC=${CMAKE_C_COMPILER}" "AR=${CMAKE_AR}" "OBJCOPY=${CMAKE_OBJCOPY}")
elseif(CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "Set LCP_RUST_TARGET to the Rust target, such as aarch64-unknown-linux-gnu.")
endif()
set(run "${CMAKE_COMMAND}" -E env ${environment} "${LCP_SHELL}")

execute_process(COMMAND ${run} "${PROJECT_SOURCE_DIR}/packaging/native-libs.sh"
  OUTPUT_VARIABLE native_libs OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "rustc cannot build a static library for this target.")
endif()

set(stage "${PROJECT_BINARY_DIR}/package")
include(packaging/lcp-targets.cmake)
_lcp_add_targets("${stage}" "${stage}/lib" "${PROJECT_SOURCE_DIR}/include"
  ${PROJECT_VERSION_MAJOR} "${native_libs}")

get_target_property(shared lcp::shared IMPORTED_LOCATION)
get_target_property(static lcp::static IMPORTED_LOCATION)
set(libraries "${static}" "${shared}")
if(WIN32)
  get_target_property(import_library lcp::shared IMPORTED_IMPLIB)
  list(APPEND libraries "${import_library}")
endif()
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/* include/* packaging/*)
add_custom_command(OUTPUT ${libraries}
  COMMAND ${run} "${PROJECT_SOURCE_DIR}/packaging/stage.sh" "${stage}"
  DEPENDS ${sources} Cargo.toml Cargo.lock build.rs
  COMMENT "Building lcp with Cargo"
  USES_TERMINAL VERBATIM)
add_custom_target(lcp_cargo ALL DEPENDS ${libraries})
add_dependencies(lcp::shared lcp_cargo)
add_dependencies(lcp::static lcp_cargo)

if(LCP_INSTALL)
  install(DIRECTORY "${stage}/" DESTINATION . USE_SOURCE_PERMISSIONS)
endif()
