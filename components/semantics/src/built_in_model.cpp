#include "built_in_model.hpp"

#ifdef OMNIBODY_MODEL_FILE

// The assembler copies the file in a moment; a compiler would take minutes over it as an array.
asm(".pushsection .rodata\n"
    "omnibody_model_begin:\n"
    ".incbin \"" OMNIBODY_MODEL_FILE
    "\"\n"
    "omnibody_model_end:\n"
    ".popsection");

extern "C" [[gnu::visibility("hidden")]] const char omnibody_model_begin[];
extern "C" [[gnu::visibility("hidden")]] const char omnibody_model_end[];

std::string_view omnibody::built_in_model() noexcept { return {omnibody_model_begin, omnibody_model_end}; }

#else

std::string_view omnibody::built_in_model() noexcept { return {}; }

#endif
