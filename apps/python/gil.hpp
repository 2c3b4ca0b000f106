// Taking the GIL, also while the interpreter shuts down. Python then ends a daemon thread by pthread_exit(), whose
// unwinding would abort the process at the first noexcept frame. So the thread waits for the end instead, as it does
// by itself from Python 3.14 on.
#pragma once

#include <Python.h>
#include <unistd.h>

namespace odec::python {

/// `call` runs Python's C code, which throws nothing else.
template <class Call>
auto or_wait_for_exit(Call call) {
    try {
        return call();
    } catch (...) {
        for (;;) pause();
    }
}

class WithGil {
public:
    WithGil() : state_(or_wait_for_exit([] { return PyGILState_Ensure(); })) {}
    WithGil(const WithGil&) = delete;
    WithGil& operator=(const WithGil&) = delete;
    ~WithGil() { PyGILState_Release(state_); }

private:
    PyGILState_STATE state_;
};

class WithoutGil {
public:
    WithoutGil() : thread_(PyEval_SaveThread()) {}
    WithoutGil(const WithoutGil&) = delete;
    WithoutGil& operator=(const WithoutGil&) = delete;
    ~WithoutGil() {
        or_wait_for_exit([this] { PyEval_RestoreThread(thread_); });
    }

private:
    PyThreadState* thread_;
};

}  // namespace odec::python
