//! The extension module `petrival._native`. It carries JSON between Python and `petrival::binding`, and
//! keeps the interpreter responsive meanwhile. The package in `python/petrival` gives it types.

use std::time::Duration;

use petrival::Limits;
use petrival::binding::{Failure, Worker};
use pyo3::prelude::*;

/// The limit on total memory needs to know how much is in use.
#[global_allocator]
static ALLOCATOR: petrival::cli::Counting = petrival::cli::Counting;

/// How often a waiting call attends to Ctrl-C and reports its progress.
const PULSE: Duration = Duration::from_millis(50);

fn raised(py: Python<'_>, failure: &Failure) -> PyErr {
    let errors = py.import("petrival.errors");
    match errors.and_then(|errors| errors.call_method1("_from_json", (failure.to_json(),))) {
        Ok(exception) => PyErr::from_value(exception),
        Err(error) => error,
    }
}

/// Does the work without the GIL. An exception from a signal or from `progress` cancels it.
fn patiently<T: Send + 'static>(
    py: Python<'_>,
    limits: &str,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Limits) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let mut worker = Worker::start(limits, work).map_err(|failure| raised(py, &failure))?;
    loop {
        if let Some(result) = py.detach(|| worker.wait(PULSE)) {
            return result.map_err(|failure| raised(py, &failure));
        }
        py.check_signals()?;
        if let Some(report) = progress {
            report.call1((worker.progress(),))?;
        }
    }
}

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::sync::Arc;

    use petrival::{Limits, binding};
    use pyo3::prelude::*;

    use super::{patiently, raised};

    /// A smaller file is read sooner than a thread can be started for it.
    const SMALL_FILE: usize = 16 << 10;

    #[pyclass(frozen, module = "petrival._native")]
    struct Model(Arc<binding::Model>);

    #[pymethods]
    impl Model {
        #[new]
        fn new(
            py: Python<'_>,
            content: &[u8],
            requirements: Option<&[u8]>,
            reading: String,
        ) -> PyResult<Self> {
            let is_small = content.len() < SMALL_FILE;
            let content = content.to_vec();
            let requirements = requirements.map(<[u8]>::to_vec);
            let open = move |limits: &Limits| {
                binding::Model::open(&content, requirements.as_deref(), &reading, limits)
            };
            let model = if is_small {
                open(&Limits::default()).map_err(|failure| raised(py, &failure))?
            } else {
                patiently(py, "{}", None, open)?
            };
            Ok(Self(Arc::new(model)))
        }

        fn is_system(&self) -> bool {
            self.0.is_system()
        }

        fn constants(&self) -> Vec<String> {
            self.0.constants()
        }

        fn warnings(&self) -> Vec<String> {
            self.0.warnings()
        }

        fn quick_verdict(&self, py: Python<'_>) -> Option<bool> {
            py.detach(|| self.0.quick_verdict())
        }

        fn ask(
            &self,
            py: Python<'_>,
            request: String,
            limits: &str,
            progress: Option<&Bound<'_, PyAny>>,
        ) -> PyResult<Reply> {
            let model = self.0.clone();
            patiently(py, limits, progress, move |limits| model.ask(&request, limits))
                .map(|reply| Reply(Arc::new(reply)))
        }
    }

    #[pyclass(frozen, module = "petrival._native")]
    struct Reply(Arc<binding::Reply>);

    #[pymethods]
    impl Reply {
        #[new]
        fn new(py: Python<'_>, frozen: &str) -> PyResult<Self> {
            binding::Reply::thaw(frozen)
                .map(|reply| Self(Arc::new(reply)))
                .map_err(|failure| raised(py, &failure))
        }

        fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(String,)> {
            let reply = self.0.clone();
            Ok((patiently(py, "{}", None, move |limits| reply.freeze(limits))?,))
        }

        fn json(&self) -> String {
            self.0.json()
        }

        fn part(&self, py: Python<'_>, key: String) -> PyResult<String> {
            let reply = self.0.clone();
            patiently(py, "{}", None, move |limits| reply.part(&key, limits))
        }
    }

    #[derive(FromPyObject)]
    enum Outcome {
        Answered(Py<Reply>),
        Failed(String),
    }

    #[pyfunction]
    fn tabulate(py: Python<'_>, variations: &str, outcomes: Vec<Outcome>) -> PyResult<Reply> {
        let mut borrowed = Vec::new();
        for outcome in &outcomes {
            borrowed.push(match outcome {
                Outcome::Answered(reply) => Ok(&*reply.get().0),
                Outcome::Failed(failure) => Err(failure.as_str()),
            });
        }
        let table = py.detach(|| binding::tabulate(variations, &borrowed));
        table.map(|reply| Reply(Arc::new(reply))).map_err(|failure| raised(py, &failure))
    }

    #[pyfunction]
    fn values_to_try(py: Python<'_>, variations: &str) -> PyResult<Vec<Vec<String>>> {
        binding::values_to_try(variations).map_err(|failure| raised(py, &failure))
    }

    #[pyfunction]
    fn calculate(py: Python<'_>, operation: &str) -> PyResult<String> {
        binding::calculate(operation).map_err(|failure| raised(py, &failure))
    }

    #[pyfunction]
    fn net_of_requirements(
        py: Python<'_>,
        content: &[u8],
        file: String,
    ) -> PyResult<Option<String>> {
        py.detach(|| binding::net_of_requirements(content, Some(&file)))
            .map_err(|failure| raised(py, &failure))
    }

    #[pyfunction]
    fn example(py: Python<'_>, name: &str) -> PyResult<(&'static str, &'static str)> {
        binding::example(name).map_err(|failure| raised(py, &failure))
    }

    #[pyfunction]
    fn save(py: Python<'_>, path: PathBuf, text: &str) -> PyResult<()> {
        Ok(py.detach(|| binding::save(&path, text))?)
    }

    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| petrival::cli::run(arguments))
    }
}
