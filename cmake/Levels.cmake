# Sets pelnet_levels to the names in the table of core/levels.hpp. The headers ask the compiler's
# macros which of them it can build, so nothing here depends on what CMake takes the processor for.
set(levels_file ${PROJECT_SOURCE_DIR}/include/pelnet/core/levels.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${levels_file})
file(READ ${levels_file} table)
string(REGEX MATCHALL "\n +X\\([a-z0-9_]+" pelnet_levels "${table}")
list(TRANSFORM pelnet_levels REPLACE ".*\\(" "")

# The one level that needs a flag: see simd/targets.hpp.
# Only cores that have the A32 instruction set can have NEON, which rules out every Cortex-M.
include(CheckCXXSymbolExists)
set(CMAKE_REQUIRED_QUIET ON)
check_cxx_symbol_exists(__arm__ "" PELNET_HAS__arm__)
check_cxx_symbol_exists(__ARM_ARCH_ISA_ARM "" PELNET_HAS_A32)
if(PELNET_HAS__arm__ AND PELNET_HAS_A32)
  set(pelnet_flags_neon -mfpu=neon)
endif()
