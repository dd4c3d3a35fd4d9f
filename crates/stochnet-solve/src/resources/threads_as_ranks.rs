//! Ranks that are threads of one process, so that tests need no MPI.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::ranks::{Network, Ranks};

struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Mutex<Receiver<Vec<u8>>>>,
}

impl Channels {
    fn receive(&self, rank: usize) -> Vec<u8> {
        self.from[rank].lock().unwrap().recv().unwrap()
    }
}

impl Network for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn neighbours(&self) -> usize {
        self.to.len()
    }

    fn cores(&self) -> Option<usize> {
        Some(1)
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        for channel in self.to.iter() {
            channel.send(bytes.to_vec()).unwrap();
        }
        (0..self.size()).map(|rank| self.receive(rank)).collect()
    }

    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: Vec<(usize, &mut [f64])>,
        meanwhile: &mut dyn FnMut(),
    ) {
        for &(rank, values) in sends.iter().filter(|(_, values)| !values.is_empty()) {
            self.to[rank]
                .send(bytemuck::cast_slice(values).to_vec())
                .unwrap();
        }
        meanwhile();
        for (rank, values) in receives
            .into_iter()
            .filter(|(_, values)| !values.is_empty())
        {
            bytemuck::cast_slice_mut(values).copy_from_slice(&self.receive(rank));
        }
    }
}

/// What `work` gives on each of so many ranks.
pub(crate) fn on_ranks<T: Send>(count: usize, work: impl Fn(Ranks) -> T + Sync) -> Vec<T> {
    let mut networks = Vec::from_iter((0..count).map(|rank| Channels {
        rank,
        to: Vec::new(),
        from: Vec::new(),
    }));
    for sender in 0..count {
        for receiver in 0..count {
            let (to, from) = channel();
            networks[sender].to.push(to);
            networks[receiver].from.push(Mutex::new(from));
        }
    }
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(
            networks
                .into_iter()
                .map(|network| scope.spawn(|| work(Ranks::new(network)))),
        );
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}
